#include "tests/lockstep/host.h"

#include <errno.h>
#include <ifdhandler.h>
#include <reader.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "ifdhandler/ifd-coupler.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"
#include "support/hex.h"

enum {
    PCSCD_ERROR = 2,
    WAIT_MS = 600000,
};

void log_msg(int priority, const char *format, ...) G_GNUC_PRINTF(2, 3);

static GString *log_text;
static unsigned error_count;
static struct host_reader readers[16];
static unsigned reader_count;
static unsigned long reader_numbers_used;

void log_msg(int priority, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_string_append_printf(log_text, "%s\n", line);
    error_count += priority == PCSCD_ERROR;
    if (getenv("LOCKSTEP_LOG") != NULL)
        fprintf(stderr, "%10.3f %s\n", (double)now() / 1e6 - 1000, line);
}

const char *host_log(void)
{
    return log_text->str;
}

unsigned host_error_count(void)
{
    return error_count;
}

void host_start(const char *settings)
{
    static char name[] = "pcscd";
    program_invocation_short_name = name;
    log_text = g_string_new(NULL);
    int file = memfd_create("settings", 0);
    dprintf(file, "%s\n%s\n", getenv("LOCKSTEP_LOG") != NULL ? "log = trace" : "", settings);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", file);
    setenv("IFD_COUPLER_CONF", path, true);
}

static bool is_free(void *slot)
{
    return !((struct host_slot *)slot)->is_busy;
}

static void lock(struct host_slot *slot)
{
    while (slot->is_busy)
        wait_until(FOR_EVER, is_free, slot);
    slot->is_busy = true;
}

static RESPONSECODE unlock(struct host_slot *slot, RESPONSECODE response)
{
    slot->is_busy = false;
    return response;
}

static bool finds_card(struct host_slot *slot)
{
    lock(slot);
    return unlock(slot, IFDHICCPresence(slot->lun)) == IFD_ICC_PRESENT;
}

static bool power(struct host_slot *slot, DWORD action)
{
    UCHAR atr[MAX_ATR_SIZE];
    slot->has_protocol = slot->is_powered = false;
    if (!finds_card(slot))
        return false;
    lock(slot);
    slot->is_powered =
        unlock(slot, IFDHPowerICC(slot->lun, action, atr, &(DWORD){sizeof atr})) == IFD_SUCCESS;
    return slot->is_powered;
}

static void get_capability(struct host_slot *slot, DWORD tag, void *value, DWORD size)
{
    lock(slot);
    ck_assert_int_eq(unlock(slot, IFDHGetCapabilities(slot->lun, tag, &size, value)), IFD_SUCCESS);
}

static void follow_slot(void *context)
{
    struct host_slot *slot = context;
    RESPONSECODE (*wait)(DWORD, int) = NULL;
    get_capability(slot, TAG_IFD_POLLING_THREAD_WITH_TIMEOUT, &wait, sizeof wait);
    while (!slot->is_closing) {
        bool has_card = finds_card(slot);
        if (has_card && !slot->has_card)
            power(slot, IFD_POWER_UP);
        slot->is_powered &= has_card;
        slot->events += has_card != slot->has_card && slot->has_looked;
        slot->has_card = has_card;
        if (slot->has_looked)
            wait(slot->lun, WAIT_MS);
        slot->has_looked = true;
    }
    slot->has_ended = true;
}

static void open_slots(struct host_reader *reader, char *name)
{
    unsigned long first_lun = reader_numbers_used++ << 16;
    UCHAR count = 1;
    for (unsigned i = 0; i < count && IFDHCreateChannelByName(first_lun + i, name) == IFD_SUCCESS;
         i++) {
        ck_assert_uint_lt(reader->slot_count, SIM_MAX_SLOTS);
        struct host_slot *slot = &reader->slots[reader->slot_count++];
        slot->lun = first_lun + i;
        finds_card(slot);
        start_thread(follow_slot, slot);
        pause_for(0);
        get_capability(slot, TAG_IFD_SLOTS_NUMBER, &count, 1);
    }
}

struct host_reader *host_open(struct cable *cable, const char *named_model)
{
    const struct sim_reader *simulated = cable->reader;
    const struct sim_model *model = simulated->model;
    struct host_reader *reader = &readers[reader_count++];
    reader->cable = cable;
    char name[128];
    for (unsigned i = 0; i < usb_interface_count(model); i++) {
        if (model->wire->place == PLACE_USB_BUS)
            snprintf(name, sizeof name, "usb:%04x/%04x:libudev:%u:/dev/bus/usb/001/%03u",
                     model->usb_vendor, simulated->usb_product, i, cable->number + 1);
        else if (model->wire->place == PLACE_PTY)
            snprintf(name, sizeof name, "%s:%s", simulated->link_path,
                     named_model != NULL ? named_model : model->name);
        else
            snprintf(name, sizeof name, "tcp:127.0.0.1:%u", simulated->tcp_port);
        open_slots(reader, name);
    }
    return reader;
}

static bool has_looked(void *slot)
{
    return ((struct host_slot *)slot)->has_looked;
}

void host_await_first_looks(void)
{
    for (struct host_reader *reader = readers; reader < readers + reader_count; reader++)
        for (unsigned i = 0; i < reader->slot_count; i++)
            wait_until(FOR_EVER, has_looked, &reader->slots[i]);
}

static bool has_ended(void *slot)
{
    return ((struct host_slot *)slot)->has_ended;
}

void host_close(struct host_reader *reader)
{
    for (struct host_slot *slot = reader->slots; slot < reader->slots + reader->slot_count;
         slot++) {
        RESPONSECODE (*stop)(DWORD) = NULL;
        slot->is_closing = true;
        IFDHGetCapabilities(slot->lun, TAG_IFD_POLLING_THREAD_KILLABLE, &(DWORD){1}, &(UCHAR){0});
        get_capability(slot, TAG_IFD_STOP_POLLING_THREAD, &stop, sizeof stop);
        stop(slot->lun);
        wait_until(FOR_EVER, has_ended, slot);
        ck_assert_int_eq(IFDHCloseChannel(slot->lun), IFD_SUCCESS);
    }
}

struct host_slot *host_slot_of(struct host_reader *reader, const struct sim_slot *slot)
{
    ck_assert_uint_lt(slot->number, reader->slot_count);
    return &reader->slots[slot->number];
}

static bool has_card(void *slot)
{
    return ((struct host_slot *)slot)->has_card;
}

static bool is_empty(void *slot)
{
    return !has_card(slot);
}

bool host_await_card(struct host_slot *slot, bool wants_card, int64_t patience)
{
    return wait_until(now() + patience, wants_card ? has_card : is_empty, slot);
}

bool host_connect(struct host_slot *slot)
{
    if (!slot->has_card || (!slot->is_powered && !power(slot, IFD_POWER_UP)))
        return false;
    if (!slot->has_protocol) {
        lock(slot);
        slot->has_protocol = unlock(slot, IFDHSetProtocolParameters(slot->lun, SCARD_PROTOCOL_T1, 0,
                                                                    0, 0, 0)) == IFD_SUCCESS;
    }
    return slot->has_protocol;
}

bool host_reset(struct host_slot *slot)
{
    return power(slot, IFD_RESET) && host_connect(slot);
}

struct answer host_transmit(struct host_slot *slot, struct bytes apdu, size_t room)
{
    struct answer answer = {0};
    DWORD size = MIN(room, sizeof answer.data);
    g_autofree UCHAR *command = g_memdup2(apdu.data, apdu.size);
    lock(slot);
    answer.came =
        unlock(slot, IFDHTransmitToICC(slot->lun, (SCARD_IO_HEADER){.Protocol = 1}, command,
                                       apdu.size, answer.data, &size, NULL)) == IFD_SUCCESS;
    answer.size = size;
    return answer;
}

struct answer host_escape(struct host_slot *slot, struct bytes escape)
{
    struct answer answer = {0};
    DWORD size = 0;
    g_autofree UCHAR *command = g_memdup2(escape.data, escape.size);
    lock(slot);
    answer.came = unlock(slot, IFDHControl(slot->lun, SCARD_CTL_CODE(IFD_COUPLER_CODE_ESCAPE),
                                           command, escape.size, answer.data, sizeof answer.data,
                                           &size)) == IFD_SUCCESS;
    answer.size = size;
    return answer;
}

const char *host_attribute(struct host_slot *slot, unsigned long id)
{
    static char text[300];
    text[0] = '\0';
    ck_assert_int_eq(IFDHGetCapabilities(slot->lun, id, &(DWORD){sizeof text}, (PUCHAR)text),
                     IFD_SUCCESS);
    return text;
}

bool host_link_is_up(struct host_slot *slot)
{
    return g_str_equal(host_attribute(slot, IFD_COUPLER_ATTR_LINK_STATE), "up");
}

struct bytes hex(const char *text)
{
    static uint8_t storage[4096];
    static size_t used;
    struct buffer buffer = buffer_on(storage + used, sizeof storage - used);
    ck_assert_msg(hex_parse(text, &buffer), "not hex: %s", text);
    used += buffer.size;
    return buffer_bytes(&buffer);
}

// The whole driver, between an application and a reader that both follow the input:
//     model | settings | counted traits | steps
// A step is a call and what the reader does meanwhile:
//     action | slot and protocol | room for the answer | counted data | counted moves
#include <ifdhandler.h>
#include <reader.h>
#include <stdio.h>
#include <stdlib.h>

#include "ifdhandler/ifd-coupler.h"
#include "protocol/apdu.h"
#include "readers/vendor.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/hostile/reader.h"
#include "tests/fuzz/hostile/system.h"

enum setting {
    NO_ESCAPES = 0x01,
    NO_MODEL_NAMED = 0x80,
};

enum {
    SENT_AS_T0_OR_DIRECT = 0,
    SENT_AS_T1 = 1,
};

struct step {
    DWORD lun;
    DWORD protocol; // as pcscd gives it with an APDU
    struct bytes data;
    // Allocated to size, so that ASan sees any write past its end.
    UCHAR *answer;
    DWORD room;
};

static uint8_t settings;
static char device_name[64];

static void configure(const struct model *model)
{
    static const char *const lines[] = {
        "escape = none\n",
        "escape = all\n",
        "log = trace\n",
        "atr = reader\n",
        "translate = off\n",
        "beep = off\n",
        "volatile_key_slot = 77-79\n",
    };
    // The last line counts, so the first setting comes last.
    struct buffer file = LOCAL_BUFFER(256);
    for (size_t i = COUNT_OF(lines); i-- > 0;)
        if (settings & 1U << i)
            put_bytes(&file, bytes_of_text(lines[i]));
    if (getenv("FUZZ_LOG") != NULL)
        put_bytes(&file, bytes_of_text("log = trace\n"));
    setenv("IFD_COUPLER_CONF", as_file(buffer_bytes(&file)), true);

    if (model->serial != NULL)
        snprintf(device_name, sizeof device_name, "/dev/ttyS0:%s",
                 settings & NO_MODEL_NAMED ? "auto" : model->name);
    else if (model->is_on_network != NULL)
        snprintf(device_name, sizeof device_name, "tcp:127.0.0.1");
    else
        snprintf(device_name, sizeof device_name, "usb:%04x/%04x", model->vendor->usb_vendor,
                 model->usb_product);
}

static void open_slot(const struct step *step)
{
    host_awaits_monitor = true;
    RESPONSECODE code = IFDHCreateChannelByName(step->lun, device_name);
    host_awaits_monitor = false;
    if (code != IFD_SUCCESS)
        return;
    UCHAR count = 0;
    code = IFDHGetCapabilities(step->lun, TAG_IFD_SLOTS_NUMBER, &(DWORD){1}, &count);
    assert(code == IFD_SUCCESS && count > step->lun && count <= LINK_MAX_SLOTS);
}

static void close_slot(const struct step *step)
{
    IFDHCloseChannel(step->lun);
    assert(IFDHICCPresence(step->lun) == IFD_COMMUNICATION_ERROR);
}

static void power(const struct step *step)
{
    static const DWORD actions[] = {IFD_POWER_UP, IFD_RESET, IFD_POWER_DOWN};
    DWORD action = actions[step->data.size % COUNT_OF(actions)];
    UCHAR atr[MAX_ATR_SIZE];
    DWORD size = sizeof atr;
    IFDHICCPresence(step->lun); // as pcscd asks first
    RESPONSECODE code = IFDHPowerICC(step->lun, action, atr, &size);
    assert(size <= sizeof atr);
    assert((size > 0) == (code == IFD_SUCCESS && action != IFD_POWER_DOWN));
}

static void set_protocol(const struct step *step)
{
    struct cursor fields = cursor_on(step->data);
    DWORD protocol = take_u8(&fields) & 1 ? SCARD_PROTOCOL_T1 : SCARD_PROTOCOL_T0;
    UCHAR flags = take_u8(&fields);
    IFDHSetProtocolParameters(step->lun, protocol, flags, take_u8(&fields), 0, 0);
    assert(hostile.commands_heard == 0);
}

// A card's own command goes out at most once, and it and its answer are not changed.
static void check_passage(const struct step *step, bool succeeded, struct bytes response)
{
    if (step->data.size < 4 || step->data.data[0] == APDU_CLASS_READER)
        return;
    assert(hostile.times_heard <= 1);
    if (!succeeded || hostile.may_deceive || hostile.commands_heard > 1)
        return;
    // The guard answers for a command that it holds back.
    assert(hostile.times_heard == 1 ? bytes_equal(response, hostile.answer)
                                    : bytes_equal(response, BYTES(0x69, 0x82)));
}

static bool is_sam(DWORD lun)
{
    UCHAR role[sizeof "sam"];
    return IFDHGetCapabilities(lun, IFD_COUPLER_ATTR_SLOT_ROLE, &(DWORD){sizeof role}, role) ==
               IFD_SUCCESS &&
           bytes_start_with(bytes_of(role, sizeof role), bytes_of_text("sam"));
}

static void transmit(const struct step *step)
{
    DWORD size = step->room;
    hostile.may_pass_unpowered = step->protocol != SENT_AS_T1;
    hostile.is_for_a_sam = is_sam(step->lun);
    RESPONSECODE code =
        IFDHTransmitToICC(step->lun, (SCARD_IO_HEADER){.Protocol = step->protocol},
                          (PUCHAR)step->data.data, step->data.size, step->answer, &size, NULL);
    assert(size <= (code == IFD_SUCCESS ? step->room : 0));
    check_passage(step, code == IFD_SUCCESS, bytes_of(step->answer, size));
}

static void control(const struct step *step)
{
    static const DWORD numbers[] = {IFD_COUPLER_CODE_ESCAPE, 2079, IFD_COUPLER_CODE_SAM, 3400,
                                    0x330012};
    struct cursor input = cursor_on(step->data);
    size_t choice = take_u8(&input) % COUNT_OF(numbers);
    DWORD size = 0;
    RESPONSECODE code =
        IFDHControl(step->lun, SCARD_CTL_CODE(numbers[choice]), (PUCHAR)input.rest.data,
                    input.rest.size, step->answer, step->room, &size);
    assert(size <= (code == IFD_SUCCESS ? step->room : 0));
    bool is_escape = choice < 2;
    if (is_escape && settings & NO_ESCAPES)
        assert(code != IFD_SUCCESS && hostile.commands_heard == 0);
}

static void get_attribute(const struct step *step)
{
    struct cursor input = cursor_on(step->data);
    DWORD tag = take_be32(&input);
    DWORD size = step->room;
    if (IFDHGetCapabilities(step->lun, tag, &size, step->answer) != IFD_SUCCESS)
        return;
    assert(size <= step->room);
    if (size > 0 && tag >= IFD_COUPLER_ATTR_MODEL && tag <= IFD_COUPLER_ATTR_PORT)
        assert(step->answer[size - 1] == '\0' && is_printable((char *)step->answer));
}

static void wait_idly(const struct step *step)
{
    hostile_notify(step->data);
    run_monitor(1 + step->room % 8);
    IFDHICCPresence(step->lun);
}

static void take_step(struct cursor *input)
{
    static void (*const actions[])(const struct step *) = {
        transmit, control, power, set_protocol, get_attribute, wait_idly, open_slot, close_slot,
    };
    size_t action = take_u8(input) % COUNT_OF(actions);
    static const DWORD protocols[] = {SENT_AS_T1, SENT_AS_T1, SENT_AS_T0_OR_DIRECT,
                                      SCARD_PROTOCOL_RAW};
    uint8_t target = take_u8(input);
    struct step step = {.lun = target % LINK_MAX_SLOTS, .protocol = protocols[target >> 6]};
    DWORD room = take_u8(input);
    step.room = room < 0xF0 ? room : (room - 0xEF) * 258;
    step.answer = malloc(step.room);
    step.data = take_counted(input);

    hostile.moves = cursor_on(take_counted(input));
    hostile.command = step.data;
    hostile.times_heard = hostile.commands_heard = 0;
    hostile.may_pass_unpowered = hostile.is_for_a_sam = false;
    start_watch();
    actions[action](&step);
    run_monitor(1);
    free(step.answer);
}

static const struct model *choose_model(size_t choice)
{
    size_t count = 1;
    while (model_at(count) != NULL)
        count++;
    return model_at(choice % count);
}

void fuzz(struct bytes input)
{
    struct cursor script = cursor_on(input);
    const struct model *model = choose_model(take_u8(&script));
    settings = take_u8(&script);
    configure(model);
    hostile_reset(model, take_counted(&script));

    while (script.rest.size > 0)
        take_step(&script);
    start_watch();
    for (DWORD lun = 0; lun < LINK_MAX_SLOTS; lun++)
        IFDHCloseChannel(lun);
}

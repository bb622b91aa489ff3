#include "ifdhandler/reader.h"

#include <stdlib.h>

#include "ifdhandler/card_events.h"
#include "ifdhandler/monitor.h"
#include "ifdhandler/pcscd/pcscd.h"
#include "ifdhandler/reader_link.h"
#include "ifdhandler/slot.h"
#include "readers/bus/device_name.h"

enum {
    // For the last power-downs, and for a command that the monitor has begun.
    CLOSE_MS = 700
};

static void wake_monitor(void *reader)
{
    wake_pipe_ring(&((struct reader *)reader)->wake);
}

static struct reader *new_reader(const char *device_name)
{
    struct reader *reader = calloc(1, sizeof *reader);
    if (reader == NULL)
        return NULL;
    log_init(&reader->log, device_name);
    reader->owner = (struct link_owner){
        .log = &reader->log,
        .context = reader,
        .card_event = card_event_take,
        .wake = wake_monitor,
        .progress = reader_note_progress,
    };
    reader->wake = NO_WAKE_PIPE;
    pthread_mutex_init(&reader->lock, NULL);
    io_lock_init(&reader->io);
    startup_init(&reader->startup);
    sam_schedule_init(&reader->sam_schedule);
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        reader->slots[i] = (struct slot){.reader = reader, .number = i};
        presence_init(&reader->slots[i].presence, pcscd_is_host());
        dismissal_init(&reader->slots[i].dismissal);
    }
    return reader;
}

static void free_reader(struct reader *reader)
{
    reader_disconnect(reader);
    wake_pipe_close(&reader->wake);
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        presence_destroy(&reader->slots[i].presence);
        dismissal_destroy(&reader->slots[i].dismissal);
    }
    sam_schedule_destroy(&reader->sam_schedule);
    startup_destroy(&reader->startup);
    io_lock_destroy(&reader->io);
    pthread_mutex_destroy(&reader->lock);
    settings_free(&reader->settings);
    log_destroy(&reader->log);
    wipe(&reader->keys, sizeof reader->keys);
    free(reader);
}

static void stop_reader(struct reader *reader)
{
    reader->owner.closes_by = deadline_in_ms(CLOSE_MS);
    reader->owner.closing = true;
    monitor_join(reader);
    // A SAM may be powered in a slot that was never opened.
    for (size_t i = 0; i < LINK_MAX_SLOTS && coupler_is_open(&reader->coupler); i++)
        slot_deactivate(&reader->slots[i]);
}

static enum outcome start_reader(struct reader *reader)
{
    if (!wake_pipe_open(&reader->wake, &reader->log))
        return OUTCOME_FAILED;
    settings_load(&reader->settings, settings_path(), &reader->log);
    reader_describe_address(reader);
    startup_begin(&reader->startup, reader->address.bus);
    const struct bus *bus = reader->address.bus;
    if (!monitor_start(reader))
        return OUTCOME_FAILED;

    enum outcome outcome = startup_await(&reader->startup);
    if (outcome == OUTCOME_OK) {
        reader_fix_slots(reader);
        return OUTCOME_OK;
    }
    stop_reader(reader);
    if (bus->is_hot_plugged && outcome != OUTCOME_NOT_OURS && !reader_options(reader).ignore)
        log_error(&reader->log, "the reader is not opened, so pcscd offers it to libccid if that "
                                "is installed; plug it in again for another try");
    return outcome;
}

static bool would_show(struct reader *first, enum slot_role role)
{
    struct options options = reader_options(first);
    return options.shown_roles & ROLE_BIT(role) && first->shown_count < options.max_slots;
}

// The first interface serves without the second.
static void open_next_interface(struct reader *first, struct coupler_address address,
                                const char *device_name)
{
    struct coupler_description description = reader_description(first);
    if (!coupler_address_next_interface(&address, &description) ||
        !would_show(first, address.model->roles[1]))
        return;
    struct reader *reader = new_reader(device_name);
    if (reader == NULL)
        return;
    reader->address = address;
    if (start_reader(reader) == OUTCOME_OK)
        first->next_interface = reader;
    else
        free_reader(reader);
}

enum outcome reader_open(const char *device_name, struct reader **opened)
{
    struct reader *reader = new_reader(device_name);
    if (reader == NULL)
        return OUTCOME_FAILED;
    struct coupler_address address;
    bool is_ours = device_name_parse(device_name, &address, &reader->log);
    reader->address = address;
    enum outcome outcome = is_ours ? start_reader(reader) : OUTCOME_NOT_OURS;
    if (outcome != OUTCOME_OK) {
        free_reader(reader);
        return outcome;
    }
    open_next_interface(reader, address, device_name);
    *opened = reader;
    return OUTCOME_OK;
}

void reader_close(struct reader *reader)
{
    while (reader != NULL) {
        struct reader *next = reader->next_interface;
        stop_reader(reader);
        free_reader(reader);
        reader = next;
    }
}

unsigned reader_shown_count(const struct reader *reader)
{
    unsigned count = 0;
    for (; reader != NULL; reader = reader->next_interface)
        count += reader->shown_count;
    return count;
}

struct slot *reader_shown_slot(struct reader *reader, unsigned index)
{
    for (; reader != NULL; reader = reader->next_interface)
        for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
            if (reader->slots[i].shown && index-- == 0)
                return &reader->slots[i];
    return NULL;
}

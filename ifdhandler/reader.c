#include "ifdhandler/reader.h"

#include <stdio.h>
#include <stdlib.h>

#include "ifdhandler/card_events.h"
#include "ifdhandler/monitor.h"
#include "ifdhandler/reader_link.h"
#include "ifdhandler/slot.h"
#include "readers/bus/device_name.h"

enum {
    OPEN_RETRIES = 3,
    OPEN_RETRY_MS = 3000,
    // pcscd serves no client while it opens a reader, so the monitor finishes a longer search.
    FIRST_SEARCH_MS = 600,
};

static void wake_monitor(void *reader)
{
    wake_pipe_ring(&((struct reader *)reader)->wake);
}

// Only the thread that opens the link calls this, and the monitor does all its chores after that.
// So no ring is lost here.
static bool await_while_open(void *context, struct pollfd watched, struct deadline deadline)
{
    struct reader *reader = context;
    while (!reader->owner.closing) {
        struct pollfd both[] = {watched, {.fd = reader->wake.ends[0], .events = POLLIN}};
        poll(both, COUNT_OF(both), deadline_remaining_ms(deadline));
        if (both[0].revents != 0 || deadline_passed(deadline))
            return both[0].revents != 0;
        wake_pipe_drain(&reader->wake);
    }
    return false;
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
        .await = await_while_open,
    };
    reader->wake = NO_WAKE_PIPE;
    pthread_mutex_init(&reader->lock, NULL);
    io_lock_init(&reader->io);
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        reader->slots[i] = (struct slot){.reader = reader, .number = i};
        presence_init(&reader->slots[i].presence);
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
    io_lock_destroy(&reader->io);
    pthread_mutex_destroy(&reader->lock);
    settings_free(&reader->settings);
    log_destroy(&reader->log);
    wipe(&reader->keys, sizeof reader->keys);
    free(reader);
}

// pcscd opens such a reader once for each time that it is plugged in, so a stall must not end that.
static enum outcome connect_hot_plugged(struct reader *reader)
{
    struct deadline give_up = deadline_in_ms(OPEN_RETRY_MS);
    enum outcome outcome = reader_connect(reader);
    for (unsigned i = 0;
         i < OPEN_RETRIES && outcome == OUTCOME_LINK_LOST && !deadline_passed(give_up); i++) {
        reader->shown_count = 0; // the reader may have other slots than the usual ones
        outcome = reader_connect(reader);
    }
    if (outcome != OUTCOME_OK && outcome != OUTCOME_NOT_OURS && !reader->options.ignore)
        log_error(&reader->log, "the reader is not opened, so pcscd offers it to libccid if that "
                                "is installed; plug it in again for another try");
    return outcome;
}

// pcscd tries a reader of reader.conf only once, so the monitor waits for one that is not there.
static enum outcome connect_configured(struct reader *reader)
{
    enum outcome outcome = reader_connect(reader);
    return outcome == OUTCOME_LINK_LOST ? OUTCOME_OK : outcome;
}

static enum outcome start_reader(struct reader *reader)
{
    const struct coupler_address *address = &reader->address;
    if (!wake_pipe_open(&reader->wake, &reader->log))
        return OUTCOME_FAILED;
    settings_load(&reader->settings, settings_path(), &reader->log);
    coupler_describe_model(&reader->description, address->model);
    snprintf(reader->description.identity.port, sizeof reader->description.identity.port, "%s",
             address->port);

    reader->owner.search_ms = FIRST_SEARCH_MS;
    enum outcome outcome =
        address->bus->is_hot_plugged ? connect_hot_plugged(reader) : connect_configured(reader);
    reader->owner.search_ms = LINK_NO_TIMEOUT;
    if (outcome != OUTCOME_OK)
        return outcome;
    return monitor_start(reader) ? OUTCOME_OK : OUTCOME_FAILED;
}

static bool would_show(const struct reader *first, enum slot_role role)
{
    return first->options.shown_roles & ROLE_BIT(role) &&
           first->shown_count < first->options.max_slots;
}

// The first interface serves without the second.
static void open_next_interface(struct reader *first, const char *device_name)
{
    struct coupler_address address = first->address;
    if (!coupler_address_next_interface(&address, &first->description) ||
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
    enum outcome outcome = device_name_parse(device_name, &reader->address, &reader->log)
                               ? start_reader(reader)
                               : OUTCOME_NOT_OURS;
    if (outcome != OUTCOME_OK) {
        free_reader(reader);
        return outcome;
    }
    open_next_interface(reader, device_name);
    *opened = reader;
    return OUTCOME_OK;
}

void reader_close(struct reader *reader)
{
    while (reader != NULL) {
        struct reader *next = reader->next_interface;
        monitor_stop(reader);
        // A probe may have powered a SAM in a slot that was never opened.
        for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
            slot_close(&reader->slots[i]);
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

#include "ifdhandler/reader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ifdhandler/device_name.h"
#include "ifdhandler/monitor.h"
#include "ifdhandler/slot.h"

enum {
    OPEN_RETRIES = 3,
    OPEN_RETRY_MS = 3000,
};

static struct options apply_settings(struct reader *reader, const struct link_identity *identity)
{
    struct options options = settings_for(&reader->settings, reader->address.model, identity);
    reader->log.level = options.log;
    reader->host.timeout_ms = options.timeout_s * 1000;
    reader->host.peer_timeout_ms =
        options.timeout_is_set ? reader->host.timeout_ms : LINK_NO_TIMEOUT;
    reader->host.poll_interval_ms = options.poll_interval_ms;
    return options;
}

static void choose_slots(struct reader *reader, const struct options *options)
{
    const struct coupler_description *description = &reader->description;
    for (unsigned i = 0; i < description->slot_count && reader->shown_count < options->max_slots;
         i++) {
        reader->slots[i].shown = options->shown_roles & ROLE_BIT(description->slots[i].role);
        reader->shown_count += reader->slots[i].shown;
    }
    if (reader->shown_count > 0)
        return;
    log_error(&reader->log, "`slots` in ifd-coupler.conf names no role that this reader has, so "
                            "its first slot is shown; `ignore = yes` hides a reader");
    reader->slots[0].shown = true;
    reader->shown_count = 1;
}

// pcscd offers a USB reader to libccid after any failure but "not ours".
static enum outcome step_aside(struct reader *reader)
{
    log_info(&reader->log, "left alone, as `ignore` is set");
    return reader->address.port[0] == '\0' ? OUTCOME_FAILED : OUTCOME_NOT_OURS;
}

static enum outcome start_coupler(struct reader *reader, struct options *options)
{
    // Settings are looked up twice, as only the open reader tells its serial number.
    struct link_identity known = reader->description.identity;
    *options = apply_settings(reader, &known);
    if (options->ignore && !settings_may_claim(&reader->settings))
        return step_aside(reader);
    enum outcome outcome = coupler_open(&reader->coupler, &reader->address, &reader->host);
    if (outcome != OUTCOME_OK)
        return outcome;

    *options = apply_settings(reader, &reader->coupler.description.identity);
    outcome = options->ignore ? step_aside(reader)
                              : coupler_start(&reader->coupler, options, &reader->keys);
    if (outcome != OUTCOME_OK)
        coupler_close(&reader->coupler);
    return outcome;
}

enum outcome reader_connect(struct reader *reader)
{
    struct options options;
    enum outcome outcome = start_coupler(reader, &options);

    pthread_mutex_lock(&reader->lock);
    reader->options = options;
    if (outcome == OUTCOME_OK) {
        reader->description = reader->coupler.description;
        reader->parallel_slots = reader->coupler.link->parallel_slots;
        reader->online = true;
    } else {
        log_take_last_error(&reader->log, reader->link_error);
    }
    if (reader->shown_count == 0 && (outcome == OUTCOME_OK || outcome == OUTCOME_LINK_LOST))
        choose_slots(reader, &options);
    pthread_mutex_unlock(&reader->lock);
    if (outcome != OUTCOME_OK)
        return outcome;

    const struct coupler_description *description = &reader->coupler.description;
    log_info(&reader->log, "%s, firmware %s, on port %s, is ready", description->model->title,
             description->firmware, description->identity.port);
    slots_look_again(reader);
    if (!reader->coupler.link->lost)
        return OUTCOME_OK;
    reader_disconnect(reader);
    return OUTCOME_LINK_LOST;
}

void reader_disconnect(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    reader->online = false;
    log_take_last_error(&reader->log, reader->link_error);
    pthread_mutex_unlock(&reader->lock);
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        slot_forget_card(&reader->slots[i]);
    coupler_close(&reader->coupler);
}

static struct reader *new_reader(const char *device_name)
{
    struct reader *reader = calloc(1, sizeof *reader);
    if (reader == NULL)
        return NULL;
    log_init(&reader->log, device_name);
    reader->host = (struct link_host){
        .log = &reader->log,
        .context = reader,
        .card_event = slot_take_card_event,
        .wake = monitor_wake,
    };
    pthread_mutex_init(&reader->lock, NULL);
    pthread_cond_init(&reader->turn_ended, NULL);
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        reader->slots[i] =
            (struct slot){.reader = reader, .number = i, .probe_due = DEADLINE_NEVER};
        presence_init(&reader->slots[i].presence);
    }
    reader->wake_pipe[0] = reader->wake_pipe[1] = -1;
    return reader;
}

static void free_reader(struct reader *reader)
{
    reader_disconnect(reader);
    monitor_release(reader);
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        presence_destroy(&reader->slots[i].presence);
    pthread_cond_destroy(&reader->turn_ended);
    pthread_mutex_destroy(&reader->lock);
    settings_free(&reader->settings);
    log_destroy(&reader->log);
    wipe(&reader->keys, sizeof reader->keys);
    free(reader);
}

// pcscd opens a USB reader once for each time that it is plugged in, so a stall must not end that.
static enum outcome connect_usb(struct reader *reader)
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

static enum outcome start_reader(struct reader *reader, const char *device_name)
{
    struct coupler_address *address = &reader->address;
    if (!device_name_parse(device_name, address, &reader->log))
        return OUTCOME_NOT_OURS;
    if (!monitor_prepare(reader))
        return OUTCOME_FAILED;
    settings_load(&reader->settings, settings_path(), &reader->log);
    coupler_describe_model(&reader->description, address->model);
    snprintf(reader->description.identity.port, sizeof reader->description.identity.port, "%s",
             address->port);

    // pcscd tries a serial reader only once, so one that is not there yet is waited for.
    bool is_usb = address->port[0] == '\0';
    enum outcome outcome = is_usb ? connect_usb(reader) : reader_connect(reader);
    if (outcome != OUTCOME_OK && (outcome != OUTCOME_LINK_LOST || is_usb))
        return outcome;
    return monitor_start(reader) ? OUTCOME_OK : OUTCOME_FAILED;
}

enum outcome reader_open(const char *device_name, struct reader **opened)
{
    struct reader *reader = new_reader(device_name);
    if (reader == NULL)
        return OUTCOME_FAILED;
    enum outcome outcome = start_reader(reader, device_name);
    if (outcome == OUTCOME_OK)
        *opened = reader;
    else
        free_reader(reader);
    return outcome;
}

void reader_close(struct reader *reader)
{
    monitor_stop(reader);
    // A probe may have powered a SAM in a slot that was never opened.
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        slot_power_down(&reader->slots[i]);
    free_reader(reader);
}

struct slot *reader_shown_slot(struct reader *reader, unsigned index)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (reader->slots[i].shown && index-- == 0)
            return &reader->slots[i];
    return NULL;
}

struct coupler_description reader_description(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct coupler_description description = reader->description;
    pthread_mutex_unlock(&reader->lock);
    return description;
}

struct link_health reader_link_health(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct link_health health = {.is_up = reader->online};
    if (!health.is_up)
        log_take_last_error(&reader->log, reader->link_error);
    memcpy(health.last_error, reader->link_error, sizeof health.last_error);
    pthread_mutex_unlock(&reader->lock);
    return health;
}

struct options reader_options(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct options options = reader->options;
    pthread_mutex_unlock(&reader->lock);
    return options;
}

#include "ifdhandler/reader_link.h"

#include "ifdhandler/card_events.h"
#include "ifdhandler/sam.h"

static struct options apply_settings(struct reader *reader, const struct link_identity *identity)
{
    struct options options = settings_for(&reader->settings, reader->address.model, identity);
    reader->log.level = options.log;
    reader->owner.timeout_ms = options.timeout_s * 1000;
    reader->owner.peer_timeout_ms =
        options.timeout_is_set ? reader->owner.timeout_ms : LINK_NO_TIMEOUT;
    reader->owner.poll_interval_ms = options.poll_interval_ms;
    reader->owner.is_half_duplex = options.half_duplex;
    return options;
}

static void choose_slots(struct reader *reader, const struct options *options)
{
    const struct coupler_description *description = &reader->description;
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        reader->slots[i].shown = false;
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
    return reader->address.bus->is_hot_plugged ? OUTCOME_FAILED : OUTCOME_NOT_OURS;
}

static enum outcome start_coupler(struct reader *reader, struct options *options)
{
    // Settings are looked up twice, as only the open reader tells its serial number.
    struct link_identity known = reader->description.identity;
    *options = apply_settings(reader, &known);
    if (options->ignore && !settings_may_claim(&reader->settings))
        return step_aside(reader);
    enum outcome outcome = coupler_open(&reader->coupler, &reader->address, &reader->owner);
    if (outcome != OUTCOME_OK)
        return outcome;

    *options = apply_settings(reader, &reader->coupler.description.identity);
    outcome = options->ignore ? step_aside(reader)
                              : coupler_start(&reader->coupler, options, &reader->keys);
    if (outcome != OUTCOME_OK)
        coupler_close(&reader->coupler);
    return outcome;
}

// An ejected SAM stays so. Where the status tells whether there is a SAM, an empty socket is not
// probed before the reader is ready.
static void schedule_sams(struct reader *reader)
{
    bool status_tells = coupler_status_tells_of_sams(&reader->coupler);
    for (unsigned i = 0; i < reader->description.slot_count; i++) {
        reader->slots[i].sam_is_reported = false;
        if (!reader->slots[i].shown || reader->description.slots[i].role != ROLE_SAM ||
            reader->sam_schedule.sockets[i].need == SOCKET_EJECTED)
            continue;
        if (status_tells)
            sam_schedule_routine(&reader->sam_schedule, i);
        else
            sam_schedule_urgent(&reader->sam_schedule, i);
    }
}

enum outcome reader_connect(struct reader *reader)
{
    struct options options;
    enum outcome outcome = start_coupler(reader, &options);
    const struct coupler_description *description = &reader->coupler.description;

    pthread_mutex_lock(&reader->lock);
    const struct bus *bus = reader->address.bus;
    if (outcome == OUTCOME_OK && reader->shown_count > 0 && bus->late_slots_remedy != NULL &&
        description->slot_count > reader->description.slot_count &&
        reader->shown_count < options.max_slots)
        log_error(
            &reader->log,
            "the reader answered too late for pcscd to show its %u slots: %s, and restart pcscd",
            description->slot_count, bus->late_slots_remedy);
    if (outcome == OUTCOME_LINK_LOST && reader->shown_count == 0 && bus->trusts_slots_setting &&
        options.max_slots < LINK_MAX_SLOTS)
        reader->description.slot_count = options.max_slots;
    reader->options = options;
    if (outcome == OUTCOME_OK)
        reader->description = *description;
    if (reader->shown_count == 0 && (outcome == OUTCOME_OK || outcome == OUTCOME_LINK_LOST))
        choose_slots(reader, &options);
    if (outcome == OUTCOME_OK)
        schedule_sams(reader);
    pthread_mutex_unlock(&reader->lock);
    if (outcome != OUTCOME_OK) {
        reader_note_link_error(reader);
        return outcome;
    }

    io_lock_set_online(&reader->io, description->slot_count, description->parallel_slots);
    log_info(&reader->log, "%s, firmware %s, on port %s, is ready", description->model->title,
             description->firmware, description->identity.port);
    reader_look_at_slots(reader);
    if (!coupler_is_lost(&reader->coupler))
        return OUTCOME_OK;
    reader_disconnect(reader);
    return OUTCOME_LINK_LOST;
}

void reader_disconnect(struct reader *reader)
{
    reader_go_offline(reader);
    coupler_close(&reader->coupler);
}

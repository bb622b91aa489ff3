#include "ifdhandler/reader_link.h"

#include "ifdhandler/card_events.h"
#include "ifdhandler/sam.h"

static struct options apply_settings(struct reader *reader,
                                     const struct coupler_description *description)
{
    struct options options =
        settings_for(&reader->settings, description->model, &description->identity);
    reader->log.level = options.log;
    reader->owner.timeout_ms = options.timeout_s * 1000;
    reader->owner.peer_timeout_ms =
        options.timeout_is_set ? reader->owner.timeout_ms : LINK_NO_TIMEOUT;
    reader->owner.poll_interval_ms = options.poll_interval_ms;
    reader->owner.is_half_duplex = options.half_duplex;
    return options;
}

void reader_describe_address(struct reader *reader)
{
    struct coupler_description description;
    coupler_describe_address(&description, &reader->address);
    struct options options = apply_settings(reader, &description);
    if (reader->address.bus->trusts_slots_setting && options.max_slots < LINK_MAX_SLOTS)
        description.slot_count = options.max_slots;
    reader_describe(reader, &description, &options);
}

void reader_note_progress(void *context, enum link_progress progress, unsigned slot_count)
{
    struct reader *reader = context;
    struct coupler_description description = reader_description(reader);
    if (progress == LINK_COUNTED && description.model == NULL) {
        struct options options = reader_options(reader);
        description.slot_count = slot_count < LINK_MAX_SLOTS ? slot_count : LINK_MAX_SLOTS;
        reader_describe(reader, &description, &options);
        if (options.shown_roles == ALL_ROLES && !settings_may_hide_slots(&reader->settings))
            reader_fix_slots(reader);
    }
    startup_note_progress(&reader->startup, progress);
}

// pcscd offers a USB reader to libccid after any failure but "not ours".
static enum outcome step_aside(struct reader *reader)
{
    log_info(&reader->log, "left alone, as `ignore` is set");
    return reader->address.bus->is_hot_plugged ? OUTCOME_FAILED : OUTCOME_NOT_OURS;
}

// What was learned of one device, or loaded for it, is never applied to another.
static void forget_other_device(struct reader *reader, const struct coupler_description *before)
{
    if (coupler_is_device(&reader->coupler, before))
        return;
    wipe(&reader->keys, sizeof reader->keys);
    sam_schedule_forget(&reader->sam_schedule);
}

// Settings are looked up twice, as only the open reader tells its model and its serial number.
static enum outcome open_coupler(struct reader *reader, struct options *options)
{
    struct coupler *coupler = &reader->coupler;
    struct coupler_description before = reader_description(reader);
    *options = apply_settings(reader, &before);
    if (options->ignore && !settings_may_claim(&reader->settings))
        return step_aside(reader);
    bool was_half_duplex = options->half_duplex;
    enum outcome outcome = coupler_open(coupler, &reader->address, &reader->owner);
    if (outcome != OUTCOME_OK)
        return outcome;

    forget_other_device(reader, &before);
    *options = apply_settings(reader, &coupler->description);
    reader_describe(reader, &coupler->description, options);
    if (options->ignore)
        return step_aside(reader);
    if (options->half_duplex != was_half_duplex && reader->address.bus == &serial_bus) {
        log_cause(&reader->log, "the reader is opened again, to apply its `half_duplex`");
        return OUTCOME_LINK_LOST;
    }
    if (options->shown_roles == ALL_ROLES && !coupler_needs_slot_count(coupler))
        reader_fix_slots(reader);
    startup_note_progress(&reader->startup, LINK_OPEN);
    return OUTCOME_OK;
}

static void go_online(struct reader *reader, const struct options *options)
{
    const struct coupler_description *description = &reader->coupler.description;
    const char *remedy = reader->address.bus->late_slots_remedy;
    reader_describe(reader, description, options);
    reader_fix_slots(reader);
    if (remedy != NULL && options->shown_roles == ALL_ROLES &&
        reader->shown_count < description->slot_count && reader->shown_count < options->max_slots)
        log_error(
            &reader->log,
            "the reader answered too late for pcscd to show its %u slots: %s, and restart pcscd",
            description->slot_count, remedy);
    io_lock_set_online(&reader->io, description->slot_count, description->parallel_slots);
}

enum outcome reader_connect(struct reader *reader)
{
    struct coupler *coupler = &reader->coupler;
    struct options options;
    enum outcome outcome = open_coupler(reader, &options);
    if (outcome == OUTCOME_OK)
        outcome = coupler_start(coupler, &options, &reader->keys);
    if (outcome != OUTCOME_OK) {
        reader_note_link_error(reader);
        coupler_close(coupler);
        return outcome;
    }

    go_online(reader, &options);
    const struct coupler_description *description = &coupler->description;
    log_info(&reader->log, "%s, firmware %s, on port %s, is ready", description->model->title,
             description->firmware, description->identity.port);
    sam_start_schedule(reader);
    coupler_ask_for_cards(coupler);
    if (!coupler_is_lost(coupler))
        return OUTCOME_OK;
    reader_disconnect(reader);
    return OUTCOME_LINK_LOST;
}

void reader_describe_again(struct reader *reader)
{
    struct options options = reader_options(reader);
    coupler_describe(&reader->coupler);
    if (!coupler_is_lost(&reader->coupler))
        go_online(reader, &options);
}

void reader_disconnect(struct reader *reader)
{
    reader_go_offline(reader);
    coupler_close(&reader->coupler);
}

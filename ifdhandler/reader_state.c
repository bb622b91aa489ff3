#include "ifdhandler/reader_state.h"

#include <pcsclite.h>
#include <stdio.h>
#include <string.h>

struct coupler_description reader_description(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct coupler_description description = reader->description;
    pthread_mutex_unlock(&reader->lock);
    return description;
}

struct options reader_options(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct options options = reader->options;
    pthread_mutex_unlock(&reader->lock);
    return options;
}

struct slot_description slot_description(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct slot_description description = slot->reader->description.slots[slot->number];
    pthread_mutex_unlock(&slot->reader->lock);
    return description;
}

struct activation slot_activation(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct activation activation = slot->activation;
    pthread_mutex_unlock(&slot->reader->lock);
    return activation;
}

bool slot_is_sam(struct slot *slot)
{
    return slot_description(slot).role == ROLE_SAM;
}

bool reader_has_card(struct reader *reader)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (presence_card_is_in(&reader->slots[i].presence) && !slot_is_sam(&reader->slots[i]))
            return true;
    return false;
}

void reader_describe(struct reader *reader, const struct coupler_description *description,
                     const struct options *options)
{
    pthread_mutex_lock(&reader->lock);
    reader->description = *description;
    reader->options = *options;
    pthread_mutex_unlock(&reader->lock);
}

static void choose_slots(struct reader *reader)
{
    const struct coupler_description *description = &reader->description;
    const struct options *options = &reader->options;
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

void reader_fix_slots(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    if (reader->shown_count == 0)
        choose_slots(reader);
    pthread_mutex_unlock(&reader->lock);
    startup_note_slots(&reader->startup);
}

void reader_note_link_error(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    log_take_last_error(&reader->log, reader->link_error);
    pthread_mutex_unlock(&reader->lock);
}

struct link_health reader_link_health(struct reader *reader)
{
    struct link_health health = {.is_up = io_lock_is_online(&reader->io)};
    pthread_mutex_lock(&reader->lock);
    memcpy(health.last_error, reader->link_error, sizeof health.last_error);
    pthread_mutex_unlock(&reader->lock);

    const char *hold_up = startup_hold_up(&reader->startup);
    if (!health.is_up && health.last_error[0] == '\0' && hold_up != NULL)
        snprintf(health.last_error, sizeof health.last_error, "%s", hold_up);
    return health;
}

unsigned slot_removals(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    unsigned removals = slot->removals;
    pthread_mutex_unlock(&slot->reader->lock);
    return removals;
}

bool slot_note_power_up(struct slot *slot, const struct activation *activation, unsigned removals)
{
    pthread_mutex_lock(&slot->reader->lock);
    bool is_same_card = slot->removals == removals;
    slot->activation = is_same_card ? *activation : (struct activation){0};
    if (slot->activation.powered)
        presence_insert(&slot->presence);
    pthread_mutex_unlock(&slot->reader->lock);
    return is_same_card;
}

void slot_hand_over_atr(struct slot *slot, struct buffer *atr)
{
    pthread_mutex_lock(&slot->reader->lock);
    if (slot->activation.untouched)
        put_bytes(atr, bytes_of(slot->activation.atr, slot->activation.atr_size));
    slot->activation.untouched = false;
    pthread_mutex_unlock(&slot->reader->lock);
}

void slot_note_protocol(struct slot *slot, unsigned long protocol)
{
    pthread_mutex_lock(&slot->reader->lock);
    if (slot->activation.powered)
        slot->activation.protocol = protocol;
    pthread_mutex_unlock(&slot->reader->lock);
}

void slot_note_power_down(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->activation.powered = false;
    slot->activation.untouched = false;
    slot->activation.protocol = SCARD_PROTOCOL_UNDEFINED;
    pthread_mutex_unlock(&slot->reader->lock);
}

void slot_forget_card(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->activation = (struct activation){0};
    slot->removals++;
    presence_remove(&slot->presence);
    pthread_mutex_unlock(&slot->reader->lock);
}

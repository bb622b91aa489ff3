#include "ifdhandler/slot.h"

#include <pcsclite.h>

#include "ifdhandler/card_events.h"
#include "protocol/apdu.h"

enum {
    // A card that is still entering the field often misses its first power-up.
    POWER_UP_ATTEMPTS = 3
};

static unsigned removals_so_far(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    unsigned removals = slot->removals;
    pthread_mutex_unlock(&slot->reader->lock);
    return removals;
}

enum outcome slot_activate(struct slot *slot, unsigned attempts)
{
    struct reader *reader = slot->reader;
    unsigned removals = removals_so_far(slot);
    struct activation activation = {.powered = true, .untouched = true};
    enum outcome outcome = OUTCOME_CARD_MUTE;
    for (unsigned i = 0; i < attempts && outcome == OUTCOME_CARD_MUTE; i++) {
        struct buffer atr = buffer_on(activation.atr, sizeof activation.atr);
        outcome = coupler_power_up(&reader->coupler, slot->number, &atr);
        activation.atr_size = atr.size;
    }

    pthread_mutex_lock(&reader->lock);
    if (slot->removals != removals)
        outcome = OUTCOME_NO_CARD;
    slot->activation = outcome == OUTCOME_OK ? activation : (struct activation){0};
    if (outcome == OUTCOME_OK)
        presence_insert(&slot->presence);
    pthread_mutex_unlock(&reader->lock);
    return outcome;
}

static bool begin_io(struct slot *slot)
{
    return io_lock_take_slot(&slot->reader->io, slot->number);
}

static enum outcome end_io(struct slot *slot, enum outcome outcome)
{
    struct reader *reader = slot->reader;
    // A socket with no switch cannot report a removal: its SAM just falls silent.
    if (outcome == OUTCOME_CARD_MUTE && slot_is_sam(slot)) {
        slot_doubt_sam(slot);
        outcome = OUTCOME_NO_CARD;
    }
    // The monitor will do this too, but the caller has to find the slot empty at once.
    if (outcome == OUTCOME_LINK_LOST && coupler_is_lost(&reader->coupler))
        reader_go_offline(reader);
    io_lock_release_slot(&reader->io, slot->number);
    return outcome;
}

static enum outcome hand_over_atr(struct slot *slot, struct buffer *atr)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->activation.untouched = false;
    put_bytes(atr, bytes_of(slot->activation.atr, slot->activation.atr_size));
    pthread_mutex_unlock(&slot->reader->lock);
    if (atr->overrun)
        return OUTCOME_NO_ROOM;
    return atr->size > 0 ? OUTCOME_OK : OUTCOME_NO_CARD;
}

enum outcome slot_power_up(struct slot *slot, bool reset, struct buffer *atr)
{
    if (!begin_io(slot))
        return OUTCOME_LINK_LOST;
    enum outcome outcome = presence_is_visible(&slot->presence) ? OUTCOME_OK : OUTCOME_NO_CARD;
    if (outcome == OUTCOME_OK && (reset || !slot_activation(slot).untouched))
        outcome = slot_activate(slot, POWER_UP_ATTEMPTS);
    if (outcome == OUTCOME_OK)
        outcome = hand_over_atr(slot, atr);
    return end_io(slot, outcome);
}

enum outcome slot_power_down(struct slot *slot)
{
    // pcscd often asks this for a card that is gone, or that it never powered up.
    if (!slot_activation(slot).powered || !begin_io(slot))
        return OUTCOME_OK;
    pthread_mutex_lock(&slot->reader->lock);
    slot->activation.powered = false;
    slot->activation.untouched = false;
    slot->activation.protocol = SCARD_PROTOCOL_UNDEFINED;
    pthread_mutex_unlock(&slot->reader->lock);

    enum outcome outcome = end_io(slot, coupler_power_down(&slot->reader->coupler, slot->number));
    return outcome == OUTCOME_NO_CARD ? OUTCOME_OK : outcome;
}

void slot_close(struct slot *slot)
{
    slot->reader->owner.closing_slots++;
    slot_power_down(slot);
    slot->reader->owner.closing_slots--;
}

static enum outcome check_usable(struct slot *slot)
{
    if (!presence_is_visible(&slot->presence))
        return OUTCOME_NO_CARD;
    if (slot_activation(slot).powered)
        return OUTCOME_OK;
    log_error(&slot->reader->log,
              "slot %u: the card is not powered; connect in shared or exclusive mode to use it",
              slot->number);
    return OUTCOME_FAILED;
}

enum outcome slot_set_protocol(struct slot *slot, unsigned long protocol, uint8_t fi_di)
{
    if (!begin_io(slot))
        return OUTCOME_LINK_LOST;
    enum outcome outcome = check_usable(slot);
    if (outcome == OUTCOME_OK) {
        struct activation activation = slot_activation(slot);
        struct atr atr;
        atr_parse(bytes_of(activation.atr, activation.atr_size), &atr);
        if (fi_di != 0)
            atr.fi_di = fi_di;
        outcome = coupler_set_protocol(&slot->reader->coupler, slot->number, &atr,
                                       protocol == SCARD_PROTOCOL_T1);
    }

    pthread_mutex_lock(&slot->reader->lock);
    if (outcome == OUTCOME_OK && slot->activation.powered)
        slot->activation.protocol = protocol;
    pthread_mutex_unlock(&slot->reader->lock);
    if (protocol == SCARD_PROTOCOL_T0)
        presence_note_t0_use(&slot->presence);
    return end_io(slot, outcome);
}

// As with libccid, the reader decides what it can do with no powered card.
static enum outcome transmit_without_card(struct slot *slot, struct bytes apdu,
                                          struct buffer *response)
{
    enum outcome outcome =
        coupler_transmit_without_card(&slot->reader->coupler, slot->number, apdu, response);
    return outcome == OUTCOME_CARD_MUTE ? check_usable(slot) : outcome;
}

static enum outcome transmit(struct slot *slot, enum apdu_protocol protocol, struct bytes apdu,
                             struct buffer *response)
{
    struct log *log = &slot->reader->log;
    struct presence *presence = &slot->presence;
    if (protocol == SENT_RAW && !presence_card_is_in(presence) &&
        bytes_start_with(apdu, BYTES(APDU_CLASS_READER)))
        return transmit_without_card(slot, apdu, response);
    if (!presence_is_visible(presence))
        return OUTCOME_NO_CARD;
    if (protocol != SENT_RAW && presence_command_is_stale(presence, protocol == SENT_AS_T1)) {
        log_error(log,
                  "slot %u: a command was not sent, as it may be meant for the card before this "
                  "one: close the connections to that card, and connect again",
                  slot->number);
        return OUTCOME_NO_CARD;
    }

    struct activation activation = slot_activation(slot);
    // Only a connection to a powered card has T=1, so this command is for a card that has gone.
    if (!activation.powered && protocol == SENT_AS_T1)
        return check_usable(slot);
    if (!activation.powered)
        return transmit_without_card(slot, apdu, response);
    if (activation.protocol == SCARD_PROTOCOL_T0)
        presence_note_t0_use(presence);
    enum outcome outcome = coupler_transmit(&slot->reader->coupler, slot->number, apdu, response);
    if (outcome == OUTCOME_CARD_MUTE)
        log_error(log,
                  "slot %u: the card did not answer, and the command is not sent again; reset the "
                  "card or present it again",
                  slot->number);
    return outcome;
}

enum outcome slot_transmit(struct slot *slot, enum apdu_protocol protocol, struct bytes apdu,
                           struct buffer *response)
{
    if (!begin_io(slot))
        return OUTCOME_LINK_LOST;
    enum outcome outcome = transmit(slot, protocol, apdu, response);
    // An ACR122U does this when its card fails, and programs crash as they look for SW1.
    if (outcome == OUTCOME_OK && response->size == 0 && protocol != SENT_RAW) {
        log_error(&slot->reader->log,
                  "slot %u: the reader's answer is empty, and the command is not sent again; check "
                  "that this card takes such a command, or present it again",
                  slot->number);
        outcome = OUTCOME_FAILED;
    }
    return end_io(slot, outcome);
}

#include "ifdhandler/slot.h"

#include <pcsclite.h>

#include "ifdhandler/card_events.h"
#include "protocol/apdu.h"

enum outcome slot_activate(struct slot *slot, unsigned attempts)
{
    unsigned removals = slot_removals(slot);
    struct activation activation = {.powered = true, .untouched = true};
    enum outcome outcome = OUTCOME_CARD_MUTE;
    for (unsigned i = 0; i < attempts && outcome == OUTCOME_CARD_MUTE; i++) {
        struct buffer atr = buffer_on(activation.atr, sizeof activation.atr);
        outcome = coupler_power_up(&slot->reader->coupler, slot->number, &atr);
        activation.atr_size = atr.size;
    }
    if (outcome != OUTCOME_OK)
        activation = (struct activation){0};
    return slot_note_power_up(slot, &activation, removals) ? outcome : OUTCOME_NO_CARD;
}

static bool begin_io(struct slot *slot)
{
    return io_lock_take_slot(&slot->reader->io, slot->number);
}

static enum outcome follow_outcome(struct slot *slot, enum outcome outcome)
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
    return outcome;
}

static enum outcome end_io(struct slot *slot, enum outcome outcome)
{
    outcome = follow_outcome(slot, outcome);
    io_lock_release_slot(&slot->reader->io, slot->number);
    return outcome;
}

static enum outcome hand_over_atr(struct slot *slot, struct buffer *atr)
{
    slot_hand_over_atr(slot, atr);
    if (atr->overrun)
        return OUTCOME_NO_ROOM;
    return atr->size > 0 ? OUTCOME_OK : OUTCOME_NO_CARD;
}

enum outcome slot_power_up(struct slot *slot, bool reset, struct buffer *atr)
{
    // Neither answer needs the reader, so neither waits for it.
    if (!presence_shows_card(&slot->presence))
        return OUTCOME_NO_CARD;
    if (!reset && slot_activation(slot).untouched)
        return hand_over_atr(slot, atr);

    if (!begin_io(slot))
        return OUTCOME_LINK_LOST;
    enum outcome outcome = presence_shows_card(&slot->presence) ? OUTCOME_OK : OUTCOME_NO_CARD;
    if (outcome == OUTCOME_OK && (reset || !slot_activation(slot).untouched))
        outcome = slot_activate(slot, POWER_UP_ATTEMPTS);
    if (outcome == OUTCOME_OK)
        outcome = hand_over_atr(slot, atr);
    return end_io(slot, outcome);
}

enum outcome slot_deactivate(struct slot *slot)
{
    if (!slot_activation(slot).powered)
        return OUTCOME_OK;
    slot_note_power_down(slot);
    return coupler_power_down(&slot->reader->coupler, slot->number);
}

enum outcome slot_power_down(struct slot *slot)
{
    // pcscd often asks this for a card that is gone, or that it never powered up.
    if (!slot_activation(slot).powered || !begin_io(slot))
        return OUTCOME_OK;
    enum outcome outcome = end_io(slot, slot_deactivate(slot));
    return outcome == OUTCOME_NO_CARD ? OUTCOME_OK : outcome;
}

void slot_note_last_disconnection(struct slot *slot)
{
    presence_note_connection(&slot->presence, LAST_CONNECTION_CLOSED);
    // libccid asks for the status now, and so finds a card whose notification was lost. A
    // connection to a card has told as much by itself.
    if (atomic_exchange(&slot->has_connection_to_card, false) || slot_is_sam(slot))
        return;
    slot->wants_look = true;
    wake_pipe_ring(&slot->reader->wake);
}

static enum outcome check_usable(struct slot *slot)
{
    if (!presence_shows_card(&slot->presence))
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

    if (outcome == OUTCOME_OK) {
        slot_note_protocol(slot, protocol);
        slot->has_connection_to_card = true;
        presence_note_connection(
            &slot->presence, protocol == SCARD_PROTOCOL_T1 ? CONNECTED_WITH_T1 : CONNECTED_WITH_T0);
    }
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
    if (!presence_shows_card(presence))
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
        presence_note_connection(presence, SENT_WITH_T0);
    slot->has_connection_to_card = true;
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
    struct reader *reader = slot->reader;
    if (!begin_io(slot))
        return OUTCOME_LINK_LOST;
    // The driver may follow such a command up on any slot, and notes what it has changed.
    bool takes_all_slots = coupler_apdu_steers(&reader->coupler, slot->number, apdu);
    if (takes_all_slots) {
        io_lock_release_slot(&reader->io, slot->number);
        if (!io_lock_take_all(&reader->io))
            return OUTCOME_LINK_LOST;
    }

    enum outcome outcome = transmit(slot, protocol, apdu, response);
    // An ACR122U does this when its card fails, and programs crash as they look for SW1.
    if (outcome == OUTCOME_OK && response->size == 0 && protocol != SENT_RAW) {
        log_error(&slot->reader->log,
                  "slot %u: the reader's answer is empty, and the command is not sent again; check "
                  "that this card takes such a command, or present it again",
                  slot->number);
        outcome = OUTCOME_FAILED;
    }
    if (outcome == OUTCOME_OK)
        reader->link_has_served = true;
    if (!takes_all_slots)
        return end_io(slot, outcome);
    outcome = follow_outcome(slot, outcome);
    io_lock_release_all(&reader->io);
    return outcome;
}

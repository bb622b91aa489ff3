#include "ifdhandler/slot.h"

#include <pcsclite.h>

#include "ifdhandler/monitor.h"
#include "ifdhandler/sam.h"
#include "ifdhandler/turn.h"
#include "protocol/apdu.h"

enum {
    // A card that is still entering the field often misses its first power-up.
    POWER_UP_ATTEMPTS = 3
};

struct session slot_session(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct session session = slot->session;
    pthread_mutex_unlock(&slot->reader->lock);
    return session;
}

struct slot_description slot_description(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct slot_description description = slot->reader->description.slots[slot->number];
    pthread_mutex_unlock(&slot->reader->lock);
    return description;
}

bool slot_may_be_unplugged(struct slot *slot)
{
    struct reader *reader = slot->reader;
    pthread_mutex_lock(&reader->lock);
    bool online = reader->online;
    pthread_mutex_unlock(&reader->lock);
    return !online && reader->address.port[0] == '\0';
}

static bool is_sam(struct slot *slot)
{
    return slot_description(slot).role == ROLE_SAM;
}

void slot_forget_card(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->session = (struct session){0};
    slot->removals++;
    presence_remove(&slot->presence);
    pthread_mutex_unlock(&slot->reader->lock);
}

void slot_take_card_event(void *context, unsigned number, enum card_event event)
{
    struct reader *reader = context;
    struct slot *slot = &reader->slots[number];
    pthread_mutex_lock(&reader->lock);
    bool matters = reader->online && slot->shown;
    pthread_mutex_unlock(&reader->lock);
    if (!matters)
        return;

    if (is_sam(slot)) {
        sam_take_card_event(slot, event);
        return;
    }
    bool was_in = presence_card_is_in(&slot->presence);
    if (was_in && event != CARD_PRESENT)
        slot_forget_card(slot);
    if (event == CARD_NEW || (event == CARD_PRESENT && !was_in))
        presence_insert(&slot->presence);
}

void slots_look_again(struct reader *reader)
{
    struct link *link = reader->coupler.link;
    for (unsigned i = 0; i < link->slot_count; i++)
        link->ops->status(link, i);
    for (unsigned i = 0; i < link->slot_count; i++)
        if (reader->slots[i].shown && is_sam(&reader->slots[i]) && !reader->slots[i].ejected)
            sam_look_now(&reader->slots[i]);
}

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
    struct session session = {.powered = true, .untouched = true};
    enum outcome outcome = OUTCOME_CARD_MUTE;
    for (unsigned i = 0; i < attempts && outcome == OUTCOME_CARD_MUTE; i++) {
        struct buffer atr = buffer_on(session.atr, sizeof session.atr);
        outcome = coupler_power_up(&reader->coupler, slot->number, &atr);
        session.atr_size = atr.size;
    }

    pthread_mutex_lock(&reader->lock);
    if (slot->removals != removals)
        outcome = OUTCOME_NO_CARD;
    slot->session = outcome == OUTCOME_OK ? session : (struct session){0};
    if (outcome == OUTCOME_OK)
        presence_insert(&slot->presence);
    pthread_mutex_unlock(&reader->lock);
    return outcome;
}

// A socket with no switch cannot report a removal: its SAM just falls silent.
static enum outcome end_turn(struct slot *slot, enum outcome outcome)
{
    if (outcome == OUTCOME_CARD_MUTE && is_sam(slot)) {
        sam_take_card_event(slot, CARD_NEW);
        outcome = OUTCOME_NO_CARD;
    }
    // The monitor will do this too, but the caller has to see it first.
    if (outcome == OUTCOME_LINK_LOST) {
        pthread_mutex_lock(&slot->reader->lock);
        slot->reader->online &= !slot->reader->coupler.link->lost;
        pthread_mutex_unlock(&slot->reader->lock);
        slot_forget_card(slot);
    }
    if (outcome == OUTCOME_NO_CARD)
        monitor_wake(slot->reader); // to tidy up after it
    turn_end(slot);
    return outcome;
}

static enum outcome hand_over_atr(struct slot *slot, struct buffer *atr)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->session.untouched = false;
    put_bytes(atr, bytes_of(slot->session.atr, slot->session.atr_size));
    pthread_mutex_unlock(&slot->reader->lock);
    if (atr->overrun)
        return OUTCOME_NO_ROOM;
    return atr->size > 0 ? OUTCOME_OK : OUTCOME_NO_CARD;
}

enum outcome slot_power_up(struct slot *slot, bool reset, struct buffer *atr)
{
    if (!turn_take(slot))
        return OUTCOME_LINK_LOST;
    enum outcome outcome = presence_is_visible(&slot->presence) ? OUTCOME_OK : OUTCOME_NO_CARD;
    if (outcome == OUTCOME_OK && (reset || !slot_session(slot).untouched))
        outcome = slot_activate(slot, POWER_UP_ATTEMPTS);
    if (outcome == OUTCOME_OK)
        outcome = hand_over_atr(slot, atr);
    return end_turn(slot, outcome);
}

enum outcome slot_power_down(struct slot *slot)
{
    // pcscd often asks this for a card that is gone, or that it never powered up.
    if (!slot_session(slot).powered || !turn_take(slot))
        return OUTCOME_OK;
    pthread_mutex_lock(&slot->reader->lock);
    slot->session.powered = false;
    slot->session.untouched = false;
    slot->session.protocol = SCARD_PROTOCOL_UNDEFINED;
    pthread_mutex_unlock(&slot->reader->lock);

    enum outcome outcome = end_turn(slot, coupler_power_down(&slot->reader->coupler, slot->number));
    return outcome == OUTCOME_NO_CARD ? OUTCOME_OK : outcome;
}

static enum outcome check_usable(struct slot *slot)
{
    if (!presence_is_visible(&slot->presence))
        return OUTCOME_NO_CARD;
    if (slot_session(slot).powered)
        return OUTCOME_OK;
    log_error(&slot->reader->log,
              "slot %u: the card is not powered; connect in shared or exclusive mode to use it",
              slot->number);
    return OUTCOME_FAILED;
}

enum outcome slot_set_protocol(struct slot *slot, unsigned long protocol, uint8_t fi_di)
{
    if (!turn_take(slot))
        return OUTCOME_LINK_LOST;
    struct link *link = slot->reader->coupler.link;
    enum outcome outcome = check_usable(slot);
    if (outcome == OUTCOME_OK && link->ops->set_protocol != NULL) {
        struct session session = slot_session(slot);
        struct atr atr;
        atr_parse(bytes_of(session.atr, session.atr_size), &atr);
        if (fi_di != 0)
            atr.fi_di = fi_di;
        outcome = link->ops->set_protocol(link, slot->number, &atr, protocol == SCARD_PROTOCOL_T1);
    }

    pthread_mutex_lock(&slot->reader->lock);
    if (outcome == OUTCOME_OK && slot->session.powered)
        slot->session.protocol = protocol;
    pthread_mutex_unlock(&slot->reader->lock);
    if (protocol == SCARD_PROTOCOL_T0)
        presence_note_t0_use(&slot->presence);
    return end_turn(slot, outcome);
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

    struct session session = slot_session(slot);
    if (!session.powered)
        return transmit_without_card(slot, apdu, response);
    if (session.protocol == SCARD_PROTOCOL_T0)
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
    if (!turn_take(slot))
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
    return end_turn(slot, outcome);
}

enum outcome slot_escape(struct slot *slot, struct bytes escape, struct buffer *answer)
{
    struct reader *reader = slot->reader;
    if (!turn_take_whole(reader))
        return OUTCOME_LINK_LOST;
    const struct escape_rule *rule = NULL;
    enum outcome outcome = coupler_escape(&reader->coupler, slot->number, escape, answer, &rule);
    if (outcome != OUTCOME_UNSUPPORTED && rule->moves_cards) {
        for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
            if (rule->resets & ROLE_BIT(slot_description(&reader->slots[i]).role)) {
                slot_forget_card(&reader->slots[i]);
                reader->slots[i].ejected = false;
            }
        }
        // A reader whose status is slow is left to notify.
        if (!reader->coupler.link->quirks.status_is_slow)
            slots_look_again(reader);
    }
    turn_end_whole(reader);
    return outcome;
}

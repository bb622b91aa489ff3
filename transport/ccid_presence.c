#include "transport/ccid_presence.h"

#include <string.h>

#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"

static enum card_change step(struct ccid_presence *presence, unsigned slot, struct card_input input)
{
    const struct ccid_card *card = &presence->cards[slot];
    bool was_reported = card->power > CARD_WITHHELD;
    enum card_change change = ccid_card_step(&presence->cards[slot], presence->link->proofs[slot],
                                             &input, deadline_in_ms(0));
    presence->changes[slot] += change != NO_CHANGE;
    // The owner may be waiting for the first word on a slot, and a withheld card is no absent one.
    if (change == CARD_CAME || (change == CARD_LEFT && (was_reported || card->power == NO_CARD)))
        link_report(presence->link, slot, change == CARD_CAME ? CARD_NEW : CARD_ABSENT);
    return change;
}

void ccid_presence_expect_backlog(struct ccid_presence *presence)
{
    for (unsigned slot = 0; slot < LINK_MAX_SLOTS; slot++)
        step(presence, slot, (struct card_input){.event = BACKLOG_EXPECTED});
}

void ccid_presence_init(struct ccid_presence *presence, const struct link *link,
                        enum ccid_notifications notifications, unsigned keep_alive_ms)
{
    *presence = (struct ccid_presence){
        .link = link,
        .notifications = notifications,
        .keep_alive_ms = keep_alive_ms,
        .poll_due = DEADLINE_NEVER,
    };
    ccid_presence_expect_backlog(presence);
}

void ccid_presence_doubt(struct ccid_presence *presence)
{
    struct deadline soon = deadline_in_ms(presence->link->owner->poll_interval_ms);
    presence->poll_due = deadline_earlier(presence->poll_due, soon);
    link_wake_owner(presence->link);
}

static bool changes_any_slot(struct bytes bitmap)
{
    bool present = false;
    bool changed = false;
    for (unsigned slot = 0; !changed && ccid_slot_change(bitmap, slot, &present, &changed); slot++)
        continue;
    return changed;
}

void ccid_presence_on_slot_change(struct ccid_presence *presence, struct bytes bitmap)
{
    const struct link *link = presence->link;
    log_trace(link->owner->log, '<', BYTES(CCID_NOTIFY_SLOT_CHANGE), bitmap, DISCLOSE_ALL);
    presence->has_notified = true;

    bool is_news = changes_any_slot(bitmap);
    bool present = false;
    bool changed = false;
    // A serial coupler notifies before it has been asked how many slots it has.
    for (unsigned slot = 0; slot < LINK_MAX_SLOTS; slot++) {
        const struct ccid_card *card = &presence->cards[slot];
        bool is_told =
            slot < link->slot_count && ccid_slot_change(bitmap, slot, &present, &changed);
        if (is_told && changed)
            step(presence, slot,
                 (struct card_input){.event = present ? ARRIVAL_NOTIFIED : REMOVAL_NOTIFIED});
        else if (is_news)
            step(presence, slot, (struct card_input){.event = OTHER_SLOT_NOTIFIED});

        if (card->question != NO_QUESTION)
            link_wake_owner(link);
        else if (is_told && !changed && present != (card->power != NO_CARD))
            ccid_presence_doubt(presence); // a notification was lost, or the slot has no switch
    }
}

void ccid_presence_on_sent(struct ccid_presence *presence, unsigned slot, enum card_message message)
{
    step(presence, slot, (struct card_input){.event = MESSAGE_SENT, .message = message});
}

// ISO 14443-3 lets a card make up four bytes at each activation: of type A those that start 08, and
// of type B any, whose ATR does not always tell the type. So does ISO 18092, as 0x FE and six more.
static struct card_uid uid_in(struct bytes response, bool is_storage_card)
{
    struct card_uid uid = {0};
    struct bytes data = response_data(response);
    if (response_status(response) != SW_SUCCESS || data.size < PUPI_SIZE ||
        data.size > sizeof uid.bytes)
        return uid;
    uid.size = (uint8_t)data.size;
    memcpy(uid.bytes, data.data, data.size);
    uid.is_fixed = data.size == PUPI_SIZE ? is_storage_card && data.data[0] != 0x08
                                          : data.size != 8 || data.data[1] != 0xFE;
    return uid;
}

// An ACR122U powers an empty field up "successfully", and a SAM socket cannot know that it is
// empty.
static enum ccid_card_status
status_after_power_on(const struct link *link, const struct ccid_message *reply, struct bytes atr)
{
    if (link->quirks.gives_atr_of_empty_field && bytes_equal(atr, BYTES(0x3B, 0x00)))
        return CCID_CARD_ABSENT;
    return link_is_sam(link, reply->slot) ? CCID_CARD_ACTIVE : ccid_card_status(reply);
}

static struct deadline next_poll(const struct ccid_presence *presence)
{
    const struct link *link = presence->link;
    bool has_only_sams = true;
    for (unsigned slot = 0; slot < link->slot_count; slot++)
        has_only_sams &= link_is_sam(link, slot);
    bool notifies = presence->notifications == CCID_ALWAYS_NOTIFIES || presence->has_notified;
    if (!notifies && !has_only_sams)
        return deadline_in_ms(link->owner->poll_interval_ms);
    return presence->keep_alive_ms != 0 ? deadline_in_ms(presence->keep_alive_ms) : DEADLINE_NEVER;
}

void ccid_presence_on_reply(struct ccid_presence *presence, enum card_message message,
                            const struct ccid_message *reply, struct bytes data)
{
    unsigned slot = reply->slot;
    struct card_input input = {
        .event = MESSAGE_ANSWERED,
        .message = message,
        .status = ccid_card_status(reply),
        .failed = ccid_command_status(reply) == CCID_FAILED,
    };
    if (message == MESSAGE_POWER_ON && !input.failed) {
        input.status = status_after_power_on(presence->link, reply, data);
        presence->has_storage_atr[slot] = pseudo_atr_parse_storage(data, &(struct pix){0});
    }
    if (message == MESSAGE_UID)
        input.uid = uid_in(data, presence->has_storage_atr[slot]);
    // Each reply tells what a poll would, and a poll would only hold up the next command.
    if (message == MESSAGE_APDU && !input.failed && presence->link->slot_count == 1 &&
        presence->notifications != CCID_ALWAYS_NOTIFIES && !presence->has_notified)
        presence->poll_due = next_poll(presence);

    bool is_poll = presence->cards[slot].question == ASK_STATUS;
    if (step(presence, slot, input) == NO_CHANGE)
        return;
    if (is_poll && presence->notifications == CCID_MAY_NOTIFY)
        presence->has_notified = false;
    // The card may have missed only this one command.
    if (message != MESSAGE_STATUS && input.status == CCID_CARD_ABSENT &&
        !link_is_sam(presence->link, slot))
        ccid_presence_doubt(presence);
    else
        link_wake_owner(presence->link);
}

struct deadline ccid_presence_on_time(struct ccid_presence *presence)
{
    struct deadline next = DEADLINE_NEVER;
    for (unsigned slot = 0; slot < presence->link->slot_count; slot++) {
        if (ccid_card_next_step(&presence->cards[slot]).ns != DEADLINE_NEVER.ns)
            step(presence, slot, (struct card_input){.event = TIME_PASSED});
        next = deadline_earlier(next, ccid_card_next_step(&presence->cards[slot]));
    }
    return next;
}

void ccid_presence_want_look(struct ccid_presence *presence, unsigned slot)
{
    step(presence, slot, (struct card_input){.event = LOOK_WANTED});
}

void ccid_presence_want_power_action(struct ccid_presence *presence, unsigned slot)
{
    step(presence, slot, (struct card_input){.event = POWER_ACTION_WANTED});
}

void ccid_presence_poll_if_due(struct ccid_presence *presence)
{
    if (!deadline_passed(presence->poll_due))
        return;
    presence->poll_due = DEADLINE_NEVER;
    for (unsigned slot = 0; slot < presence->link->slot_count; slot++)
        ccid_presence_want_look(presence, slot);
}

struct deadline ccid_presence_plan_poll(struct ccid_presence *presence)
{
    presence->poll_due = deadline_earlier(presence->poll_due, next_poll(presence));
    struct deadline next = presence->poll_due;
    for (unsigned slot = 0; slot < presence->link->slot_count; slot++) {
        const struct ccid_card *card = &presence->cards[slot];
        next = deadline_earlier(next, ccid_card_next_step(card));
        if (card->question != NO_QUESTION)
            next = deadline_earlier(next, deadline_in_ms(presence->link->owner->poll_interval_ms));
    }
    return next;
}

void ccid_presence_report(const struct ccid_presence *presence, unsigned slot)
{
    enum card_power power = presence->cards[slot].power;
    if (power != CARD_WITHHELD)
        link_report(presence->link, slot, power == NO_CARD ? CARD_ABSENT : CARD_PRESENT);
}

#include "transport/ccid_presence.h"

enum {
    // The notification of a removal can overtake the card's last answer, which must not be lost.
    AFTER_REMOVAL_MS = 250,
    // An ACR122U hands its backlog over in steps of 30 ms, and USB allows a bInterval of 255 ms.
    QUIET_MS = 500,
};

bool ccid_card_is_powered(const struct ccid_slot *slot)
{
    return slot->power == CCID_POWERED || slot->power == CCID_POWER_OFF_DUE;
}

struct deadline ccid_next_poll(const struct ccid_link *ccid)
{
    bool has_only_sams = ccid->link.sam_slots == (1U << ccid->link.slot_count) - 1;
    if (!ccid->notifies && !has_only_sams)
        return deadline_in_ms(ccid->link.owner->poll_interval_ms);
    return ccid->keep_alive_ms != 0 ? deadline_in_ms(ccid->keep_alive_ms) : DEADLINE_NEVER;
}

void ccid_doubt_presence(struct ccid_link *ccid)
{
    const struct link_owner *owner = ccid->link.owner;
    ccid->status_due = deadline_earlier(ccid->status_due, deadline_in_ms(owner->poll_interval_ms));
    link_wake_owner(&ccid->link);
}

static void note_card(struct ccid_link *ccid, unsigned number, enum card_event event)
{
    struct ccid_slot *slot = &ccid->slots[number];
    slot->present = event != CARD_ABSENT;
    if (event != CARD_PRESENT)
        slot->power = CCID_NEVER_POWERED;
    link_report(&ccid->link, number, event);
}

static void believe_notification(struct ccid_link *ccid, unsigned number, bool present)
{
    struct ccid_call *call = ccid->slots[number].call;
    if (call != NULL) {
        call->card_changed = true;
        if (call->needs_card)
            call->deadline = deadline_earlier(call->deadline, deadline_in_ms(AFTER_REMOVAL_MS));
    }
    ccid->slots[number].hint = CCID_NO_HINT;
    note_card(ccid, number, present ? CARD_NEW : CARD_ABSENT);
}

// A SAM's status would settle nothing, and an empty slot that is said to be empty needs no check.
static void take_hint(struct ccid_link *ccid, unsigned number, bool present)
{
    struct ccid_slot *slot = &ccid->slots[number];
    if (link_is_sam(&ccid->link, number) || (!present && !slot->present && slot->call == NULL)) {
        slot->hint = CCID_NO_HINT;
        return;
    }
    slot->hint = present ? CCID_HINT_PRESENT : CCID_HINT_ABSENT;
    link_wake_owner(&ccid->link);
}

void ccid_prolong_backlog(struct ccid_link *ccid)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (ccid->slots[i].has_backlog)
            ccid->backlog_ends = deadline_in_ms(QUIET_MS);
}

void ccid_expect_backlog(struct ccid_link *ccid, unsigned slot)
{
    ccid->slots[slot].has_backlog = true;
    ccid_prolong_backlog(ccid);
}

void ccid_on_slot_change(struct ccid_link *ccid, struct bytes bitmap)
{
    log_trace(ccid->link.owner->log, '<', BYTES(CCID_NOTIFY_SLOT_CHANGE), bitmap, DISCLOSE_ALL);
    ccid->notifies = true;
    ccid_prolong_backlog(ccid);

    bool present = false;
    bool changed = false;
    for (unsigned slot = 0;
         slot < ccid->link.slot_count && ccid_slot_change(bitmap, slot, &present, &changed);
         slot++) {
        if (changed && ccid->slots[slot].has_backlog)
            take_hint(ccid, slot, present);
        else if (changed)
            believe_notification(ccid, slot, present);
        else if (present != ccid->slots[slot].present)
            ccid_doubt_presence(ccid); // a notification was lost, or the slot has no switch
    }
}

// An ACR122U can be busy with GetSlotStatus for a second, and its silence then proves nothing.
static bool is_asking_for_status(const struct ccid_link *ccid)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (ccid->slots[i].call != NULL &&
            ccid->slots[i].call->command.type == CCID_GET_SLOT_STATUS)
            return true;
    return false;
}

struct deadline ccid_end_backlog_if_quiet(struct ccid_link *ccid)
{
    if (!deadline_passed(ccid->backlog_ends))
        return ccid->backlog_ends;
    if (is_asking_for_status(ccid))
        return DEADLINE_NEVER;

    ccid->backlog_ends = DEADLINE_NEVER;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        struct ccid_slot *slot = &ccid->slots[i];
        // With notifications off, only a card's power ever tells of a swap.
        slot->has_backlog = ccid->keep_alive_ms != 0 && ccid->link.owner->is_half_duplex;
        // A long command has kept the hint from being checked. The last notification is true.
        if (slot->hint != CCID_NO_HINT && slot->present != (slot->hint == CCID_HINT_PRESENT))
            believe_notification(ccid, i, !slot->present);
        if (slot->power == CCID_POWER_OFF_DUE)
            link_wake_owner(&ccid->link);
    }
    return DEADLINE_NEVER;
}

// The card that we powered did not switch itself off. One that was mute gives no such sign, so a
// hint has to do.
static bool is_another_card(const struct ccid_slot *slot, const struct ccid_call *call,
                            bool checks_hint)
{
    uint8_t type = call->command.type;
    bool failed = ccid_command_status(&call->reply) == CCID_FAILED;
    if (checks_hint && slot->power == CCID_UNPOWERED)
        return true;
    return ccid_card_status(&call->reply) == CCID_CARD_INACTIVE && ccid_card_is_powered(slot) &&
           (type == CCID_GET_SLOT_STATUS || (type == CCID_XFR_BLOCK && failed));
}

void ccid_learn_from_reply(struct ccid_link *ccid, struct ccid_call *call, bool checks_hint)
{
    unsigned number = call->command.slot;
    const struct ccid_slot *slot = &ccid->slots[number];
    uint8_t type = call->command.type;
    if (type == CCID_GET_SLOT_STATUS && ccid->notifies)
        ccid_prolong_backlog(ccid);
    // A notification that is believed is at least as new as the reply that it overtook.
    if (call->card_changed || type == CCID_ESCAPE || slot->needs_resync)
        return;
    // Each reply tells what a poll would, and a poll would only hold up the next command.
    if (type == CCID_XFR_BLOCK && ccid_command_status(&call->reply) == CCID_DONE &&
        !ccid->notifies && ccid->link.slot_count == 1)
        ccid->status_due = ccid_next_poll(ccid);

    enum card_event event = CARD_PRESENT;
    if (ccid_card_status(&call->reply) == CCID_CARD_ABSENT)
        event = CARD_ABSENT;
    else if (is_another_card(slot, call, checks_hint))
        event = CARD_NEW;
    else if (type != CCID_GET_SLOT_STATUS)
        return;

    call->card_changed = event == CARD_NEW;
    bool came_or_left = slot->present != (event != CARD_ABSENT);
    if (came_or_left || event == CARD_NEW) {
        ccid_expect_backlog(ccid, number);
        link_wake_owner(&ccid->link); // to see the backlog end
    }
    // A serial coupler that missed a change is polled until it notifies again.
    bool was_notified = checks_hint || slot->hint != CCID_NO_HINT;
    if (came_or_left && ccid->keep_alive_ms != 0 && !was_notified)
        ccid->notifies = false;
    if (type != CCID_GET_SLOT_STATUS && slot->present)
        ccid_doubt_presence(ccid);
    note_card(ccid, number, event);
}

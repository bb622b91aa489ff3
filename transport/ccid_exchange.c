#include "transport/ccid_exchange.h"

#include <stdlib.h>

#include "protocol/apdu.h"

enum {
    // The notification of a removal can overtake the card's last answer, which must not be lost.
    AFTER_REMOVAL_MS = 250,
    // If damaged input was not the reply, then that or a time extension comes within this.
    AFTER_DAMAGE_MS = 1500,
    SETTLE_MS = 5000,
    SETTLE_FIRST_TRY_MS = 500,
    SETTLE_BUSY_PAUSE_MS = 50,
};

bool ccid_link_init(struct ccid_link *ccid, const struct ccid_descriptor *descriptors,
                    size_t descriptor_count)
{
    struct link *link = &ccid->link;
    size_t largest = 0;
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        const struct ccid_descriptor *descriptor = &descriptors[i < descriptor_count ? i : 0];
        size_t size = descriptor->max_message_size;
        // CCID demands room for a short APDU, and nothing is longer than an extended one.
        size_t data_size = size < CCID_HEADER_SIZE + APDU_MAX_SHORT_COMMAND
                               ? APDU_MAX_SHORT_COMMAND
                               : size - CCID_HEADER_SIZE;
        if (data_size > APDU_MAX_EXTENDED_COMMAND)
            data_size = APDU_MAX_EXTENDED_COMMAND;
        if (data_size > largest)
            largest = data_size;
        link->limits[i] =
            (struct link_limits){data_size, descriptor->features & CCID_FEATURE_EXTENDED_APDU};
        // An earlier host may have left a command running, or replies queued.
        ccid->slots[i] = (struct ccid_slot){.descriptor = *descriptor, .unsettled = true};
    }
    link->slot_count =
        descriptors->slot_count < LINK_MAX_SLOTS ? descriptors->slot_count : LINK_MAX_SLOTS;
    link->parallel_slots = descriptors->busy_slots > 1 ? descriptors->busy_slots : 1;

    void *storage = link_allocate(link->host->log, CCID_HEADER_SIZE + largest);
    if (storage == NULL)
        return false;
    ccid->outbox = buffer_on(storage, CCID_HEADER_SIZE + largest);
    ccid->collect_due = DEADLINE_NEVER;
    ccid->status_due = DEADLINE_NEVER;
    pthread_mutex_init(&ccid->lock, NULL);
    deadline_init_condition(&ccid->progress);
    return true;
}

void ccid_link_destroy(struct ccid_link *ccid)
{
    buffer_clear(&ccid->outbox);
    free(ccid->outbox.data);
    pthread_cond_destroy(&ccid->progress);
    pthread_mutex_destroy(&ccid->lock);
}

bool ccid_expects_reply(const struct ccid_link *ccid)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (ccid->slots[i].call != NULL && !ccid->slots[i].call->answered)
            return true;
    return false;
}

void ccid_doubt_presence(struct ccid_link *ccid)
{
    const struct link_host *host = ccid->link.host;
    ccid->status_due = deadline_earlier(ccid->status_due, deadline_in_ms(host->poll_interval_ms));
    host->wake(host->context);
}

void ccid_note_card(struct ccid_link *ccid, unsigned slot, enum card_event event)
{
    ccid->slots[slot].present = event != CARD_ABSENT;
    if (event != CARD_PRESENT)
        ccid->slots[slot].powered = false;
    link_report(&ccid->link, slot, event);
}

void ccid_on_sent(struct ccid_link *ccid)
{
    buffer_clear(&ccid->outbox);
    ccid->sending = NULL;
}

static bool needs_card(const struct ccid_call *call)
{
    return call->command.type != CCID_ESCAPE && call->command.type != CCID_GET_SLOT_STATUS;
}

static bool lost_its_card(const struct ccid_call *call)
{
    return call->card_changed && needs_card(call);
}

static struct deadline next_nudge(const struct ccid_link *ccid)
{
    return ccid->keep_alive_ms != 0 ? deadline_in_ms(ccid->keep_alive_ms) : DEADLINE_NEVER;
}

static bool is_reply_to(const struct ccid_link *ccid, struct ccid_message reply,
                        const struct ccid_message *command)
{
    if (ccid->link.quirks.miscounts_long_commands &&
        (uint8_t)(reply.sequence + 1) == command->sequence)
        reply.sequence++;
    return ccid_is_reply_to(&reply, command);
}

void ccid_on_reply(struct ccid_link *ccid, struct bytes message)
{
    struct ccid_message reply;
    if (!ccid_parse_message(message, &reply)) {
        ccid_on_damage(ccid);
        return;
    }
    ccid->heard = true;

    struct ccid_call *call = reply.slot < LINK_MAX_SLOTS ? ccid->slots[reply.slot].call : NULL;
    bool expected = call != NULL && !call->answered && is_reply_to(ccid, reply, &call->command);
    log_trace(ccid->link.host->log, '<', bytes_first(message, CCID_HEADER_SIZE), reply.data,
              expected ? call->answer_shown : (struct disclosure){0});
    if (!expected) {
        log_debug(ccid->link.host->log, "dropped a stale reply: type %02X, slot %u, sequence %u",
                  reply.type, reply.slot, reply.sequence);
    } else if (ccid_command_status(&reply) != CCID_TIME_EXTENSION) {
        if (call->answer != NULL && ccid_command_status(&reply) == CCID_DONE)
            put_bytes(call->answer, reply.data);
        call->reply = reply;
        call->reply.data = NO_BYTES;
        call->answered = true;
        ccid->wire_busy_until = DEADLINE_NOW;
    } else if (!lost_its_card(call)) {
        call->deadline = deadline_in_ms(call->patience_ms);
        call->nudge_due = next_nudge(ccid);
    }
}

void ccid_on_refusal(struct ccid_link *ccid, enum ccid_error error)
{
    ccid->heard = true;
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        struct ccid_call *call = ccid->slots[i].call;
        if (call == NULL || call->answered || call->nudged)
            continue;
        // It tells nothing of the card, so it repeats what we know.
        const struct ccid_slot *slot = &ccid->slots[i];
        uint8_t card = slot->powered   ? CCID_CARD_ACTIVE
                       : slot->present ? CCID_CARD_INACTIVE
                                       : CCID_CARD_ABSENT;
        call->reply = (struct ccid_message){.status = CCID_FAILED | card, .error = (uint8_t)error};
        call->answered = true;
        ccid->slots[i].unsettled = true;
    }
}

void ccid_on_slot_change(struct ccid_link *ccid, struct bytes bitmap)
{
    log_trace(ccid->link.host->log, '<', BYTES(CCID_NOTIFY_SLOT_CHANGE), bitmap, DISCLOSE_ALL);
    ccid->notifies = true;

    bool present = false;
    bool changed = false;
    for (unsigned slot = 0;
         slot < ccid->link.slot_count && ccid_slot_change(bitmap, slot, &present, &changed);
         slot++) {
        if (!changed) {
            // Either a notification was lost, or the reader has no switch to go by.
            if (present != ccid->slots[slot].present)
                ccid_doubt_presence(ccid);
            continue;
        }
        struct ccid_call *call = ccid->slots[slot].call;
        if (call != NULL) {
            call->card_changed = true;
            if (needs_card(call))
                call->deadline = deadline_earlier(call->deadline, deadline_in_ms(AFTER_REMOVAL_MS));
        }
        ccid_note_card(ccid, slot, present ? CARD_NEW : CARD_ABSENT);
    }
}

void ccid_on_damage(struct ccid_link *ccid)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        struct ccid_call *call = ccid->slots[i].call;
        if (call != NULL)
            call->deadline = deadline_earlier(call->deadline, deadline_in_ms(AFTER_DAMAGE_MS));
    }
    ccid_doubt_presence(ccid); // it may have been a notification
}

void ccid_on_wire_busy(struct ccid_link *ccid, struct deadline until)
{
    ccid->wire_busy_until = deadline_later(ccid->wire_busy_until, until);
}

static unsigned travel_ms(const struct ccid_link *ccid, size_t size)
{
    return ccid->wire->travel_ms != NULL ? ccid->wire->travel_ms(ccid, size) : 0;
}

// For two of the longest messages at most, a stale one and the reply, as noise may never end.
static struct deadline once_wire_is_idle(const struct ccid_link *ccid, struct deadline due)
{
    struct deadline latest = deadline_plus_ms(due, 2 * travel_ms(ccid, ccid->outbox.capacity));
    return deadline_earlier(deadline_later(due, ccid->wire_busy_until), latest);
}

void ccid_wait_for_input(struct ccid_link *ccid, struct deadline deadline)
{
    if (ccid->polling) {
        deadline_wait(&ccid->progress, &ccid->lock, deadline);
        return;
    }
    int timeout_ms = deadline_remaining_ms(deadline_earlier(deadline, ccid->collect_due));
    if (timeout_ms != 0) {
        ccid->polling = true;
        pthread_mutex_unlock(&ccid->lock);
        poll(ccid->link.watched, ccid->link.watched_count, timeout_ms);
        pthread_mutex_lock(&ccid->lock);
        ccid->polling = false;
    }
    ccid->collect_due = ccid->wire->collect(ccid);
    pthread_cond_broadcast(&ccid->progress);
}

static enum outcome send_command(struct ccid_link *ccid, struct ccid_call *call)
{
    // A removal that is already known must stop the command.
    ccid_wait_for_input(ccid, DEADLINE_NOW);
    while (ccid->sending != NULL && !ccid->link.lost && !deadline_passed(call->deadline))
        ccid_wait_for_input(ccid, call->deadline);
    if (ccid->link.lost)
        return OUTCOME_LINK_LOST;
    if (ccid->sending != NULL)
        return OUTCOME_TIMEOUT;
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    if (needs_card(call) && call->command.type != CCID_POWER_ON &&
        call->command.type != CCID_POWER_OFF && !slot->powered)
        return OUTCOME_NO_CARD;

    // With the number before it unused, a miscounted reply cannot be taken for a stale one.
    if (ccid->link.quirks.miscounts_long_commands)
        ccid->sequence++;
    call->command.sequence = ccid->sequence++;
    ccid_put_message(&ccid->outbox, &call->command);
    log_trace(ccid->link.host->log, '>', bytes_first(buffer_bytes(&ccid->outbox), CCID_HEADER_SIZE),
              call->command.data, call->command_shown);
    slot->call = call;
    ccid->sending = call;
    // The reader's silence starts when it has the whole command.
    unsigned sending_ms = travel_ms(ccid, ccid->outbox.size);
    call->deadline = deadline_plus_ms(call->deadline, sending_ms);
    call->nudge_due = deadline_plus_ms(next_nudge(ccid), sending_ms);
    ccid_on_wire_busy(ccid, deadline_in_ms(sending_ms));
    return ccid->wire->send(ccid);
}

// A coupler at work refuses this, and one that lost power in the meantime says so.
static void nudge(struct ccid_link *ccid, struct ccid_call *call)
{
    struct ccid_message status = {
        .type = CCID_GET_SLOT_STATUS, .slot = call->command.slot, .sequence = ccid->sequence++};
    ccid_put_message(&ccid->outbox, &status);
    call->nudged = true;
    call->nudge_due = next_nudge(ccid);
    ccid->wire->send(ccid);
}

static enum outcome await_reply(struct ccid_link *ccid, struct ccid_call *call)
{
    while (!call->answered && !ccid->link.lost &&
           !deadline_passed(once_wire_is_idle(ccid, call->deadline))) {
        if (deadline_passed(once_wire_is_idle(ccid, call->nudge_due)))
            nudge(ccid, call);
        struct deadline next = deadline_earlier(call->deadline, call->nudge_due);
        ccid_wait_for_input(ccid, once_wire_is_idle(ccid, next));
    }
    if (call->answered)
        return OUTCOME_OK;
    if (ccid->link.lost)
        return OUTCOME_LINK_LOST;
    return lost_its_card(call) ? OUTCOME_NO_CARD : OUTCOME_TIMEOUT;
}

static enum outcome send_and_await(struct ccid_link *ccid, struct ccid_call *call)
{
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    call->answered = false;
    call->card_changed = false;
    call->nudged = false;
    call->deadline = deadline_in_ms(call->patience_ms);

    enum outcome outcome = send_command(ccid, call);
    if (outcome == OUTCOME_OK)
        outcome = await_reply(ccid, call);

    // Left queued, the command could reach a later card.
    if (ccid->sending == call && !call->answered && ccid->wire->cancel != NULL)
        ccid->wire->cancel(ccid);
    if (slot->call != NULL && (!call->answered || call->nudged ||
                               (ccid_command_status(&call->reply) == CCID_FAILED &&
                                call->reply.error == CCID_ERROR_SLOT_BUSY))) {
        slot->unsettled = true;
        ccid_doubt_presence(ccid);
    }
    slot->call = NULL;
    return outcome;
}

static bool is_unsettled(const struct ccid_link *ccid, unsigned slot)
{
    bool blocked_by_another = false;
    for (size_t i = 0; i < LINK_MAX_SLOTS && ccid->link.parallel_slots == 1; i++)
        blocked_by_another |= ccid->slots[i].unsettled;
    return blocked_by_another || ccid->slots[slot].unsettled;
}

// Only a status request can be repeated freely, so it is the one to find out whether the reader
// listens again.
static enum outcome settle(struct ccid_link *ccid, uint8_t slot)
{
    struct deadline give_up = deadline_in_ms(SETTLE_MS);
    struct ccid_call probe = {.command = {.type = CCID_GET_SLOT_STATUS, .slot = slot},
                              .patience_ms = SETTLE_FIRST_TRY_MS};
    ccid->heard = false;
    while (!deadline_passed(give_up)) {
        ccid->slots[slot].unsettled = false;
        enum outcome outcome = send_and_await(ccid, &probe);
        if (outcome == OUTCOME_LINK_LOST)
            return outcome;
        if (outcome == OUTCOME_OK && !ccid->slots[slot].unsettled) {
            for (size_t i = 0; i < LINK_MAX_SLOTS && ccid->link.parallel_slots == 1; i++)
                ccid->slots[i].unsettled = false;
            // If an old reply passed for that one, those queued behind it must match nothing.
            ccid->sequence ^= 0x80;
            return OUTCOME_OK;
        }
        ccid->slots[slot].unsettled = true;
        if (outcome == OUTCOME_OK)
            ccid_wait_for_input(ccid, deadline_in_ms(SETTLE_BUSY_PAUSE_MS));
        else
            probe.patience_ms += 2 * SETTLE_FIRST_TRY_MS;
    }
    if (ccid->heard) {
        log_error(ccid->link.host->log, "the reader is still busy with an earlier command; if "
                                        "that lasts, take the card away or power the reader off");
        return OUTCOME_TIMEOUT;
    }
    log_error(ccid->link.host->log, "the reader does not answer: check its power and its cable");
    return link_lose(&ccid->link);
}

enum outcome ccid_call(struct ccid_link *ccid, struct ccid_call *call)
{
    if (is_unsettled(ccid, call->command.slot)) {
        enum outcome settled = settle(ccid, call->command.slot);
        if (settled != OUTCOME_OK)
            return settled;
    }
    enum outcome outcome = send_and_await(ccid, call);
    return outcome == OUTCOME_TIMEOUT ? link_timed_out(&ccid->link, call->patience_ms) : outcome;
}

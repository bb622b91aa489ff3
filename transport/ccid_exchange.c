#include "transport/ccid_exchange.h"

#include <stdlib.h>

#include "protocol/apdu.h"

enum {
    // If damaged input was not the reply, then that or a time extension comes within this.
    AFTER_DAMAGE_MS = 1500,
    // The notification of a removal can overtake the card's last answer, which must not be lost.
    AFTER_REMOVAL_MS = 250,
    // SpringCore's documentation, CCID_host_timers: register 02BE adds up to 25.5 s.
    SLOW_START_MS = 26000,
    // Public logs have it 12 and 18 ms after the open (LudovicRousseau/PCSC, issues 146 and 147).
    FIRST_NOTIFICATION_MS = 30,
    RESYNC_MS = 5000,
    RESYNC_FIRST_TRY_MS = 500,
    RESYNC_STEP_MS = 1000,
    RESYNC_LONGEST_TRY_MS = 2500,
    RESYNC_BUSY_PAUSE_MS = 50,
    OWED_REPLY_MS = 2000,
    FULL_SPEED_PACKET = 64,
};

bool ccid_link_init(struct ccid_link *ccid, const struct ccid_descriptor *descriptors,
                    size_t descriptor_count, enum ccid_notifications notifications)
{
    struct link *link = &ccid->link;
    size_t largest = 0;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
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
        link->limits[i] = (struct link_limits){
            .max_message_data = data_size,
            .extended_apdus = descriptor->features & CCID_FEATURE_EXTENDED_APDU,
            .powers_cards_itself = descriptor->features & CCID_FEATURE_ACTIVATES,
        };
        // An earlier host may have left a command running, or replies and notifications queued.
        ccid->slots[i] = (struct ccid_slot){.descriptor = *descriptor, .needs_resync = true};
    }
    link->slot_count =
        descriptors->slot_count < LINK_MAX_SLOTS ? descriptors->slot_count : LINK_MAX_SLOTS;
    link->parallel_slots = descriptors->busy_slots > 1 ? descriptors->busy_slots : 1;

    void *storage = link_allocate(link->owner->log, CCID_HEADER_SIZE + largest);
    if (storage == NULL)
        return false;
    ccid->outbox = buffer_on(storage, CCID_HEADER_SIZE + largest);
    ccid->collect_due = DEADLINE_NEVER;
    ccid->is_starting = true;
    ccid->first_notification_due = deadline_in_ms(FIRST_NOTIFICATION_MS);
    ccid_presence_init(&ccid->presence, link, notifications, ccid->wire->keep_alive_ms);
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

void ccid_on_sent(struct ccid_link *ccid)
{
    buffer_clear(&ccid->outbox);
    ccid->sending = NULL;
}

static bool lost_its_card(const struct ccid_link *ccid, const struct ccid_call *call)
{
    return call->needs_card && ccid->presence.changes[call->command.slot] != call->card_changes;
}

// On a half-duplex line, a keep-alive could collide with the reply.
static struct deadline next_keep_alive(const struct ccid_link *ccid)
{
    bool is_wanted = ccid->wire->keep_alive_ms != 0 && !ccid->link.owner->is_half_duplex;
    return is_wanted ? deadline_in_ms(ccid->wire->keep_alive_ms) : DEADLINE_NEVER;
}

static void renew_wait(const struct ccid_link *ccid, struct ccid_call *call)
{
    call->deadline =
        call->timeout_ms != LINK_NO_TIMEOUT ? deadline_in_ms(call->timeout_ms) : DEADLINE_NEVER;
    call->keep_alive_due = next_keep_alive(ccid);
}

// acsccid's pull request 1 has the wrong bSeq one too low. A host that counts in ones cannot tell
// that from the previous command's, so both are taken.
static bool is_miscounted_reply(const struct ccid_link *ccid, struct ccid_message reply,
                                const struct ccid_call *call)
{
    const struct ccid_message *command = &call->command;
    if (!ccid->link.quirks.miscounts_long_commands ||
        CCID_HEADER_SIZE + command->data.size <= FULL_SPEED_PACKET ||
        (reply.sequence != (uint8_t)(command->sequence - 1) &&
         reply.sequence != call->previous_sequence))
        return false;
    reply.sequence = command->sequence;
    return ccid_is_reply_to(&reply, command);
}

// FNV-1a. The reply itself may hold a key, so it is not kept.
static uint32_t digest_of(struct bytes message)
{
    uint32_t digest = 2166136261U;
    for (size_t i = 0; i < message.size; i++)
        digest = (digest ^ message.data[i]) * 16777619U;
    return digest;
}

// Replies come in order. So if the one in hand may be a copy, a keep-alive goes out at once, and
// whichever reply to the command comes last before the keep-alive's is the true one.
static void take_reply(struct ccid_link *ccid, struct ccid_call *call, struct ccid_message reply,
                       struct bytes message)
{
    if (call->answer != NULL) {
        call->answer->size = call->answer_start;
        call->answer->overrun = call->answer_was_overrun;
        if (ccid_command_status(&reply) == CCID_DONE)
            put_bytes(call->answer, reply.data);
    }
    call->reply = reply;
    call->reply.data = NO_BYTES;
    call->reply_size = reply.data.size;
    call->was_refused = ccid_says_busy(&reply);
    call->answered = true;
    if (!ccid->link.quirks.miscounts_long_commands)
        return;

    uint32_t digest = digest_of(message);
    call->reply_may_be_copy =
        reply.sequence != call->command.sequence && digest == ccid->last_reply_digest;
    ccid->last_reply_digest = digest;
    call->answered = !call->reply_may_be_copy;
    if (call->reply_may_be_copy && !call->sent_keep_alive)
        call->keep_alive_due = DEADLINE_NOW;
}

static bool proves_reply_true(const struct ccid_message *reply, const struct ccid_call *call)
{
    return call->reply_may_be_copy && call->sent_keep_alive && reply->type == CCID_SLOT_STATUS &&
           reply->sequence == call->keep_alive_sequence && !ccid_says_busy(reply);
}

// Only the end of a whole answer is a status word.
static struct disclosure disclosure_of(const struct ccid_message *reply,
                                       const struct ccid_call *call)
{
    struct disclosure shown = call->answer_shown;
    if (reply->chain & CCID_CHAIN_MORE_FOLLOWS || ccid_command_status(reply) != CCID_DONE)
        shown.last = 0;
    return shown;
}

void ccid_on_reply(struct ccid_link *ccid, struct bytes message)
{
    struct ccid_message reply;
    if (!ccid_parse_message(message, &reply)) {
        ccid_on_damage(ccid);
        return;
    }
    ccid->heard = true;
    if (reply.sequence == ccid->last_sent_sequence &&
        ccid_command_status(&reply) != CCID_TIME_EXTENSION)
        ccid->reply_is_owed = false;

    struct ccid_call *call = reply.slot < LINK_MAX_SLOTS ? ccid->slots[reply.slot].call : NULL;
    bool is_awaited = call != NULL && !call->answered;
    bool expected = is_awaited && (ccid_is_reply_to(&reply, &call->command) ||
                                   is_miscounted_reply(ccid, reply, call));
    log_trace(ccid->link.owner->log, '<', bytes_first(message, CCID_HEADER_SIZE), reply.data,
              expected ? disclosure_of(&reply, call) : (struct disclosure){0});
    if (is_awaited && proves_reply_true(&reply, call)) {
        call->answered = true;
        call->sent_keep_alive = false;
    } else if (!expected) {
        log_debug(ccid->link.owner->log, "dropped a stale reply: type %02X, slot %u, sequence %u",
                  reply.type, reply.slot, reply.sequence);
    } else if (ccid_command_status(&reply) != CCID_TIME_EXTENSION) {
        take_reply(ccid, call, reply, message);
        ccid->wire_busy_until = DEADLINE_NOW;
    } else if (!lost_its_card(ccid, call)) {
        renew_wait(ccid, call);
    }
}

void ccid_on_refusal(struct ccid_link *ccid, enum ccid_error error)
{
    ccid->heard = true;
    ccid->reply_is_owed = false;
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        struct ccid_slot *slot = &ccid->slots[i];
        struct ccid_call *call = slot->call;
        if (call == NULL || call->answered || call->sent_keep_alive)
            continue;
        call->reply = (struct ccid_message){.status = CCID_FAILED, .error = (uint8_t)error};
        call->answered = call->was_refused = true;
    }
}

void ccid_on_damage(struct ccid_link *ccid)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++) {
        struct ccid_call *call = ccid->slots[i].call;
        if (call != NULL)
            call->deadline = deadline_earlier(call->deadline, deadline_in_ms(AFTER_DAMAGE_MS));
    }
    ccid_presence_doubt(&ccid->presence); // it may have been a notification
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
    deadline = link_next_look(deadline);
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
    struct deadline wire_due = ccid->wire->collect(ccid);
    ccid->collect_due = deadline_earlier(wire_due, ccid_presence_on_time(&ccid->presence));
    pthread_cond_broadcast(&ccid->progress);
}

static uint8_t next_sequence(struct ccid_link *ccid)
{
    ccid->last_sent_sequence = ccid->sequence++;
    return ccid->last_sent_sequence;
}

static enum outcome send_command(struct ccid_link *ccid, struct ccid_call *call)
{
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    call->previous_sequence = ccid->last_sent_sequence;
    call->command.sequence = next_sequence(ccid);
    ccid_put_message(&ccid->outbox, &call->command);
    log_trace(ccid->link.owner->log, '>',
              bytes_first(buffer_bytes(&ccid->outbox), CCID_HEADER_SIZE), call->command.data,
              call->command_shown);
    slot->call = call;
    ccid->sending = call;
    ccid->reply_is_owed = true;
    ccid_on_wire_busy(ccid, deadline_in_ms(travel_ms(ccid, ccid->outbox.size)));
    return ccid->wire->send(ccid);
}

// During a long command, a busy reader rejects GetSlotStatus, and one that has rebooted says so.
static void send_keep_alive(struct ccid_link *ccid, struct ccid_call *call)
{
    call->sent_keep_alive = true;
    call->keep_alive_sequence = next_sequence(ccid);
    call->keep_alive_due = next_keep_alive(ccid);
    struct ccid_message status = {.type = CCID_GET_SLOT_STATUS,
                                  .slot = call->command.slot,
                                  .sequence = call->keep_alive_sequence};
    ccid_put_message(&ccid->outbox, &status);
    ccid->sending = call;
    ccid->wire->send(ccid);
}

static enum outcome await_reply(struct ccid_link *ccid, struct ccid_call *call)
{
    // The reader's silence starts when it has the whole command.
    unsigned sending_ms = (unsigned)deadline_remaining_ms(ccid->wire_busy_until);
    renew_wait(ccid, call);
    call->deadline = deadline_plus_ms(call->deadline, sending_ms);
    call->keep_alive_due = deadline_plus_ms(call->keep_alive_due, sending_ms);

    while (!call->answered && !link_is_lost(&ccid->link) &&
           !deadline_passed(once_wire_is_idle(ccid, call->deadline))) {
        if (lost_its_card(ccid, call))
            call->deadline = deadline_earlier(call->deadline, deadline_in_ms(AFTER_REMOVAL_MS));
        if (ccid->sending == NULL && deadline_passed(once_wire_is_idle(ccid, call->keep_alive_due)))
            send_keep_alive(ccid, call);
        struct deadline keep_alive_due =
            ccid->sending == NULL ? call->keep_alive_due : DEADLINE_NEVER;
        struct deadline next = deadline_earlier(call->deadline, keep_alive_due);
        ccid_wait_for_input(ccid, once_wire_is_idle(ccid, next));
    }
    if (call->answered)
        return OUTCOME_OK;
    if (ccid->link.lost)
        return OUTCOME_LINK_LOST;
    return lost_its_card(ccid, call) ? OUTCOME_NO_CARD : OUTCOME_TIMEOUT;
}

static enum outcome send_and_await(struct ccid_link *ccid, struct ccid_call *call)
{
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    call->answered = false;
    call->card_changes = ccid->presence.changes[call->command.slot];
    call->sent_keep_alive = false;
    call->reply_may_be_copy = false;
    call->answer_start = call->answer != NULL ? call->answer->size : 0;
    call->answer_was_overrun = call->answer != NULL && call->answer->overrun;

    enum outcome outcome = send_command(ccid, call);
    if (outcome == OUTCOME_OK)
        outcome = await_reply(ccid, call);

    // Left queued, the command could reach a later card.
    if (ccid->sending == call && !call->answered && ccid->wire->cancel != NULL)
        ccid->wire->cancel(ccid);
    if (!call->answered || call->sent_keep_alive || call->was_refused) {
        slot->needs_resync = true;
        ccid->left_waiting_for_peer |= call->waits_for_peer;
        ccid_presence_doubt(&ccid->presence);
    }
    slot->call = NULL;
    return outcome;
}

static bool needs_resync(const struct ccid_link *ccid, unsigned slot)
{
    bool blocked_by_another = false;
    for (size_t i = 0; i < LINK_MAX_SLOTS && ccid->link.parallel_slots == 1; i++)
        blocked_by_another |= ccid->slots[i].needs_resync;
    return blocked_by_another || ccid->slots[slot].needs_resync;
}

static void note_in_step(struct ccid_link *ccid, unsigned slot)
{
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++)
        if (i == slot || ccid->link.parallel_slots == 1)
            ccid->slots[i].needs_resync = false;
    ccid->left_waiting_for_peer = false;
}

// Another slot's command may still be on its way out.
static enum outcome await_outbox(struct ccid_link *ccid)
{
    struct deadline give_up = deadline_in_ms(ccid->link.owner->timeout_ms);
    ccid_wait_for_input(ccid, DEADLINE_NOW);
    while (ccid->sending != NULL && !link_is_lost(&ccid->link) && !deadline_passed(give_up))
        ccid_wait_for_input(ccid, give_up);
    if (link_is_lost(&ccid->link))
        return OUTCOME_LINK_LOST;
    return ccid->sending != NULL ? link_timed_out(&ccid->link, ccid->link.owner->timeout_ms)
                                 : OUTCOME_OK;
}

static enum outcome report_failed_resync(struct ccid_link *ccid)
{
    struct log *log = ccid->link.owner->log;
    if (ccid->left_waiting_for_peer) {
        log_error(log, "the reader is still waiting for another NFC device, as an earlier command "
                       "told it to: present one, or plug the reader in again");
        return OUTCOME_TIMEOUT;
    }
    if (ccid->heard) {
        log_error(log, "the reader is still busy with an earlier command; if that lasts, take the "
                       "card away or power the reader off");
        return OUTCOME_TIMEOUT;
    }
    log_error(log, "the reader does not answer: check its power and its cable");
    return link_lose(&ccid->link);
}

static void pause_for_input(struct ccid_link *ccid, struct deadline until)
{
    while (!link_is_lost(&ccid->link) && !deadline_passed(until))
        ccid_wait_for_input(ccid, until);
}

// Only GetSlotStatus can be repeated freely, so it finds out whether the reader listens again. The
// last try begins after `extra_ms`. A connection takes no second command while a reply may be due.
static enum outcome resync(struct ccid_link *ccid, uint8_t slot, unsigned extra_ms)
{
    struct deadline give_up = deadline_in_ms(RESYNC_MS + extra_ms);
    unsigned patience_ms =
        RESYNC_FIRST_TRY_MS + (ccid->link.quirks.status_is_slow ? RESYNC_STEP_MS : 0);
    struct ccid_call status = {.command = {.type = CCID_GET_SLOT_STATUS, .slot = slot}};
    ccid->heard = false;
    for (bool is_first = true; !deadline_passed(give_up); is_first = false) {
        status.timeout_ms = ccid->wire->is_connection && is_first
                                ? RESYNC_MS - RESYNC_STEP_MS + extra_ms
                                : patience_ms;
        enum outcome outcome = await_outbox(ccid);
        if (outcome != OUTCOME_OK)
            return outcome;
        ccid->slots[slot].needs_resync = false;
        outcome = send_and_await(ccid, &status);
        if (outcome == OUTCOME_LINK_LOST)
            return outcome;
        if (!ccid->slots[slot].needs_resync) {
            note_in_step(ccid, slot);
            // The reply just accepted may be a stale one with the same bSeq. Jump bSeq by 128, so
            // that stale replies behind it match nothing.
            ccid->sequence ^= 0x80;
            return OUTCOME_OK;
        }
        if (outcome == OUTCOME_OK)
            pause_for_input(ccid, deadline_in_ms(RESYNC_BUSY_PAUSE_MS));
        else if (patience_ms < RESYNC_LONGEST_TRY_MS)
            patience_ms += RESYNC_STEP_MS;
    }
    return report_failed_resync(ccid);
}

static enum outcome await_owed_reply(struct ccid_link *ccid, unsigned slot)
{
    struct deadline give_up = deadline_in_ms(OWED_REPLY_MS);
    while (ccid->reply_is_owed && !link_is_lost(&ccid->link) && !deadline_passed(give_up))
        ccid_wait_for_input(ccid, give_up);
    if (ccid->reply_is_owed && !ccid->link.lost)
        log_error(ccid->link.owner->log, "the reader has left a command unanswered, so it is "
                                         "connected anew; check its power and the network");
    if (ccid->reply_is_owed || ccid->link.lost)
        return link_lose(&ccid->link);
    note_in_step(ccid, slot);
    return OUTCOME_OK;
}

enum outcome ccid_await_first_answer(struct ccid_link *ccid)
{
    enum outcome outcome = resync(ccid, 0, ccid->link.quirks.may_start_slowly ? SLOW_START_MS : 0);
    ccid->is_starting = false;
    ccid_presence_expect_backlog(&ccid->presence);
    return outcome;
}

void ccid_await_first_notification(struct ccid_link *ccid)
{
    while (ccid->link.keeps_notifications && !ccid->presence.has_notified && !ccid->link.lost &&
           !deadline_passed(ccid->first_notification_due))
        ccid_wait_for_input(ccid, ccid->first_notification_due);
}

enum outcome ccid_await_turn(struct ccid_link *ccid, unsigned slot)
{
    if (ccid->slots[slot].call != NULL) {
        log_error(ccid->link.owner->log,
                  "slot %u: a command was not sent, as another is at work there; report this fault "
                  "of the driver",
                  slot);
        return OUTCOME_FAILED;
    }
    enum outcome outcome = OUTCOME_OK;
    if (needs_resync(ccid, slot))
        outcome = ccid->wire->is_connection ? await_owed_reply(ccid, slot)
                                            : resync(ccid, (uint8_t)slot, 0);
    return outcome == OUTCOME_OK ? await_outbox(ccid) : outcome;
}

enum outcome ccid_call(struct ccid_link *ccid, struct ccid_call *call)
{
    enum outcome outcome = send_and_await(ccid, call);
    return outcome == OUTCOME_TIMEOUT ? link_timed_out(&ccid->link, call->timeout_ms) : outcome;
}

#include "transport/ccid_operation.h"

#include "protocol/apdu.h"

enum {
    QUESTIONS_MS = 10000,
    // A reader that is this long over its status may have held notifications back meanwhile.
    SLOW_STATUS_MS = 200,
    FIVE_VOLTS = 0x01,
};

struct ccid_operation ccid_begin(struct link *link, unsigned slot)
{
    struct ccid_link *ccid = (struct ccid_link *)link;
    pthread_mutex_lock(&ccid->lock);
    return (struct ccid_operation){ccid, slot, ccid->presence.changes[slot]};
}

enum outcome ccid_end(const struct ccid_operation *operation, enum outcome outcome)
{
    pthread_mutex_unlock(&operation->ccid->lock);
    return outcome;
}

const struct ccid_card *ccid_card_of(const struct ccid_operation *operation)
{
    return &operation->ccid->presence.cards[operation->slot];
}

bool ccid_card_has_changed(const struct ccid_operation *operation)
{
    return operation->ccid->presence.changes[operation->slot] != operation->card_changes;
}

struct ccid_call ccid_new_call(const struct ccid_operation *operation, uint8_t type,
                               unsigned timeout_ms)
{
    unsigned limit_ms = operation->ccid->link.owner->timeout_ms;
    return (struct ccid_call){
        .command = {.type = type, .slot = (uint8_t)operation->slot},
        .command_shown = DISCLOSE_ALL,
        .answer_shown = DISCLOSE_ALL,
        .timeout_ms = timeout_ms < limit_ms ? timeout_ms : limit_ms,
        .needs_card = type != CCID_ESCAPE && type != CCID_GET_SLOT_STATUS,
    };
}

static enum outcome exchange(const struct ccid_operation *operation, struct ccid_call *call,
                             enum card_message message)
{
    struct ccid_link *ccid = operation->ccid;
    ccid_presence_on_sent(&ccid->presence, operation->slot, message);
    enum outcome outcome = ccid_call(ccid, call);
    // Silence counts as a failure, so that a reader that never tells a UID still serves its cards.
    if (outcome == OUTCOME_TIMEOUT && (message == MESSAGE_UID || message == MESSAGE_POWER_ON)) {
        struct ccid_message failure = {.slot = call->command.slot, .status = CCID_FAILED};
        ccid_presence_on_reply(&ccid->presence, message, &failure, NO_BYTES);
    }
    // A refusal tells nothing of the card.
    if (outcome != OUTCOME_OK || call->command.type == CCID_ESCAPE || call->was_refused)
        return outcome;

    struct ccid_message reply = call->reply;
    // A reader may switch a card off that refuses a PPS, which must not pass for a swap.
    if (call->command.type == CCID_SET_PARAMETERS)
        reply.status = (uint8_t)ccid_card_status(&reply);
    struct bytes data = call->answer != NULL ? buffer_bytes(call->answer) : NO_BYTES;
    ccid_presence_on_reply(&ccid->presence, message, &reply, data);
    return OUTCOME_OK;
}

static enum outcome judge_reply(const struct ccid_operation *operation,
                                const struct ccid_call *call)
{
    const struct ccid_message *reply = &call->reply;
    bool is_about_card = call->command.type != CCID_ESCAPE;
    if (ccid_command_status(reply) == CCID_DONE)
        return OUTCOME_OK; // bError means nothing then
    if (is_about_card &&
        (ccid_card_has_changed(operation) || ccid_card_status(reply) == CCID_CARD_ABSENT))
        return OUTCOME_NO_CARD;
    if (reply->error == CCID_ERROR_MUTE)
        return OUTCOME_CARD_MUTE;
    if (call->command.type == CCID_SET_PARAMETERS && reply->error <= CCID_ERROR_LAST_OFFSET)
        return OUTCOME_OK; // the reader keeps parameters of its own

    log_error(operation->ccid->link.owner->log,
              "slot %u: the reader failed CCID command %02X: %s (%02X)", operation->slot,
              call->command.type, ccid_error_text(reply->error), reply->error);
    return reply->error == CCID_ERROR_UNSUPPORTED ? OUTCOME_UNSUPPORTED : OUTCOME_FAILED;
}

static enum outcome run_as(const struct ccid_operation *operation, struct ccid_call *call,
                           enum card_message message)
{
    enum outcome outcome = exchange(operation, call, message);
    return outcome == OUTCOME_OK ? judge_reply(operation, call) : outcome;
}

enum outcome ccid_run(const struct ccid_operation *operation, struct ccid_call *call)
{
    enum outcome outcome = exchange(operation, call, MESSAGE_APDU);
    if (outcome != OUTCOME_OK)
        return outcome;
    // If a notification has overtaken a failure, the caller must learn whether its card has gone.
    if (ccid_command_status(&call->reply) == CCID_FAILED && call->needs_card &&
        ccid_card_of(operation)->question != NO_QUESTION)
        ccid_ask_questions(operation);
    return judge_reply(operation, call);
}

enum outcome ccid_run_power_on(const struct ccid_operation *operation, struct buffer *atr)
{
    struct ccid_call call = ccid_new_call(operation, CCID_POWER_ON, CCID_POWER_ON_MS);
    uint32_t features = operation->ccid->slots[operation->slot].descriptor.features;
    call.command.parameters[0] = features & CCID_CHOOSES_VOLTAGE ? 0 : FIVE_VOLTS;
    call.answer = atr;
    return run_as(operation, &call, MESSAGE_POWER_ON);
}

enum outcome ccid_run_power_off(const struct ccid_operation *operation)
{
    struct ccid_call call = ccid_new_call(operation, CCID_POWER_OFF, CCID_HOUSEKEEPING_MS);
    return run_as(operation, &call, MESSAGE_POWER_OFF);
}

static enum outcome ask_status(const struct ccid_operation *operation)
{
    struct ccid_call call = ccid_new_call(operation, CCID_GET_SLOT_STATUS, CCID_HOUSEKEEPING_MS);
    struct deadline is_slow = deadline_in_ms(SLOW_STATUS_MS);
    enum outcome outcome = run_as(operation, &call, MESSAGE_STATUS);
    if (deadline_passed(is_slow))
        ccid_presence_expect_backlog(&operation->ccid->presence);
    return outcome;
}

// PC/SC Part 3, 3.2.2.1.3. The reader answers from memory, and the card hears nothing of it.
static enum outcome ask_uid(const struct ccid_operation *operation)
{
    struct buffer response = LOCAL_BUFFER(16);
    struct ccid_call call = ccid_new_call(operation, CCID_XFR_BLOCK, CCID_HOUSEKEEPING_MS);
    call.command.data = BYTES(APDU_CLASS_READER, INS_GET_DATA, 0x00, 0x00, 0x00);
    call.answer = &response;
    return exchange(operation, &call, MESSAGE_UID);
}

static enum outcome ask(const struct ccid_operation *operation)
{
    switch (ccid_card_question(ccid_card_of(operation))) {
    case MESSAGE_POWER_ON:
        return ccid_run_power_on(operation, NULL);
    case MESSAGE_POWER_OFF:
        return ccid_run_power_off(operation);
    case MESSAGE_UID:
        return ask_uid(operation);
    default:
        return ask_status(operation);
    }
}

// A question that gets no answer stays open, and all of them may be repeated.
enum outcome ccid_ask_questions(const struct ccid_operation *operation)
{
    struct deadline give_up = deadline_in_ms(QUESTIONS_MS);
    for (;;) {
        enum outcome outcome = ccid_await_turn(operation->ccid, operation->slot);
        if (outcome != OUTCOME_OK || ccid_card_of(operation)->question == NO_QUESTION)
            return outcome;
        if (deadline_passed(give_up))
            break;
        ask(operation);
    }
    log_error(
        operation->ccid->link.owner->log,
        "slot %u: the reader does not tell which card it has, so no command is sent; take the "
        "card away, or power the reader off",
        operation->slot);
    return OUTCOME_TIMEOUT;
}

enum outcome ccid_make_sure_of_card(const struct ccid_operation *operation)
{
    enum outcome outcome = ccid_ask_questions(operation);
    return outcome == OUTCOME_OK && ccid_card_has_changed(operation) ? OUTCOME_NO_CARD : outcome;
}

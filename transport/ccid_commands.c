#include "transport/ccid_commands.h"

#include "protocol/apdu.h"

enum {
    // For commands that do not wait on a card.
    HOUSEKEEPING_MS = 2000,
    HURRIED_HOUSEKEEPING_MS = 200,
    POWER_ON_MS = 10000,

    FIVE_VOLTS = 0x01,
};

static struct ccid_link *ccid_of(struct link *link)
{
    return (struct ccid_link *)link;
}

static struct ccid_call new_call(const struct link *link, uint8_t type, unsigned slot,
                                 unsigned timeout_ms)
{
    return (struct ccid_call){
        .command = {.type = type, .slot = (uint8_t)slot},
        .command_shown = DISCLOSE_ALL,
        .answer_shown = DISCLOSE_ALL,
        .timeout_ms = timeout_ms < link->owner->timeout_ms ? timeout_ms : link->owner->timeout_ms,
        .needs_card = type != CCID_ESCAPE && type != CCID_GET_SLOT_STATUS,
    };
}

static struct ccid_call new_housekeeping(struct link *link, uint8_t type, unsigned slot)
{
    bool hurries = ccid_is_in_a_hurry(ccid_of(link));
    return new_call(link, type, slot, hurries ? HURRIED_HOUSEKEEPING_MS : HOUSEKEEPING_MS);
}

static struct ccid_call new_exchange(const struct link *link, uint8_t type, unsigned slot,
                                     const struct exchange *exchange)
{
    struct ccid_call call = new_call(link, type, slot, link->owner->timeout_ms);
    call.command.data = exchange->command;
    call.answer = exchange->answer;
    call.command_shown = exchange->command_shown;
    call.answer_shown = exchange->answer_shown;
    call.needs_card &= !exchange->needs_no_card && !exchange->waits_for_peer;
    call.waits_for_peer = exchange->waits_for_peer;
    if (exchange->waits_for_peer)
        call.timeout_ms = link->owner->peer_timeout_ms;
    return call;
}

static enum outcome judge_reply(const struct ccid_link *ccid, const struct ccid_call *call)
{
    const struct ccid_message *reply = &call->reply;
    bool is_about_card = call->command.type != CCID_ESCAPE;
    if (ccid_command_status(reply) == CCID_DONE)
        return OUTCOME_OK; // bError means nothing then
    if (is_about_card && (call->card_changed || ccid_card_status(reply) == CCID_CARD_ABSENT))
        return OUTCOME_NO_CARD;
    if (reply->error == CCID_ERROR_MUTE)
        return OUTCOME_CARD_MUTE;
    if (call->command.type == CCID_SET_PARAMETERS && reply->error <= CCID_ERROR_LAST_OFFSET)
        return OUTCOME_OK; // the reader keeps parameters of its own

    log_error(ccid->link.owner->log, "slot %u: the reader failed CCID command %02X: %s (%02X)",
              call->command.slot, call->command.type, ccid_error_text(reply->error), reply->error);
    return reply->error == CCID_ERROR_UNSUPPORTED ? OUTCOME_UNSUPPORTED : OUTCOME_FAILED;
}

static enum outcome note_power_on(struct ccid_link *ccid, const struct ccid_call *call,
                                  enum outcome outcome)
{
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    // After a change there is no telling whose ATR this is. An ACR122U powers an empty field up
    // "successfully", but says that it is empty, which a SAM socket cannot know.
    bool says_empty = ccid_card_status(&call->reply) == CCID_CARD_ABSENT &&
                      !link_is_sam(&ccid->link, call->command.slot);
    if (outcome == OUTCOME_OK && (call->card_changed || says_empty))
        outcome = OUTCOME_NO_CARD;
    if (outcome != OUTCOME_NO_CARD)
        slot->power = outcome == OUTCOME_OK ? CCID_POWERED : CCID_UNPOWERED;
    slot->present |= outcome == OUTCOME_OK;
    return outcome;
}

static enum outcome run(struct ccid_link *ccid, struct ccid_call *call)
{
    pthread_mutex_lock(&ccid->lock);
    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    bool checks_hint = call->command.type == CCID_GET_SLOT_STATUS && slot->hint != CCID_NO_HINT;
    enum ccid_hint hint = slot->hint;
    if (checks_hint)
        slot->hint = CCID_NO_HINT;
    enum outcome outcome = ccid_call(ccid, call);
    if (outcome != OUTCOME_OK && checks_hint && slot->hint == CCID_NO_HINT)
        slot->hint = hint;
    if (outcome == OUTCOME_OK) {
        ccid_learn_from_reply(ccid, call, checks_hint);
        outcome = judge_reply(ccid, call);
    }

    if (call->command.type == CCID_POWER_ON)
        outcome = note_power_on(ccid, call, outcome);
    else if (call->command.type == CCID_POWER_OFF && ccid_card_is_powered(slot))
        slot->power = CCID_UNPOWERED;
    pthread_mutex_unlock(&ccid->lock);
    return outcome;
}

// A copy, as another slot's thread may take in a notification at any time.
static struct ccid_slot state_of(struct link *link, unsigned slot)
{
    struct ccid_link *ccid = ccid_of(link);
    pthread_mutex_lock(&ccid->lock);
    struct ccid_slot state = ccid->slots[slot];
    pthread_mutex_unlock(&ccid->lock);
    return state;
}

enum outcome ccid_status(struct link *link, unsigned slot)
{
    struct ccid_call call = new_housekeeping(link, CCID_GET_SLOT_STATUS, slot);
    enum outcome outcome = run(ccid_of(link), &call);
    return outcome == OUTCOME_NO_CARD || outcome == OUTCOME_CARD_MUTE ? OUTCOME_OK : outcome;
}

// A power action hides a swap whose notification is still to come, so the slot is looked at first.
static enum outcome check_for_swap(struct link *link, unsigned slot)
{
    struct ccid_slot before = state_of(link, slot);
    if (!ccid_card_is_powered(&before) || link_is_sam(link, slot))
        return OUTCOME_OK;
    enum outcome outcome = ccid_status(link, slot);
    struct ccid_slot after = state_of(link, slot);
    return outcome == OUTCOME_OK && !ccid_card_is_powered(&after) ? OUTCOME_NO_CARD : outcome;
}

static enum outcome power_off_now(struct link *link, unsigned slot)
{
    // The card is switched off even if the reader has failed to tell its status.
    enum outcome outcome = check_for_swap(link, slot);
    if (outcome == OUTCOME_NO_CARD)
        return outcome;
    struct ccid_call call = new_housekeeping(link, CCID_POWER_OFF, slot);
    return run(ccid_of(link), &call);
}

static enum outcome power_off_if_due(struct link *link, unsigned slot)
{
    return state_of(link, slot).power == CCID_POWER_OFF_DUE ? power_off_now(link, slot)
                                                            : OUTCOME_OK;
}

enum outcome ccid_power_on(struct link *link, unsigned slot, struct buffer *atr)
{
    if (power_off_if_due(link, slot) == OUTCOME_NO_CARD ||
        check_for_swap(link, slot) == OUTCOME_NO_CARD)
        return OUTCOME_NO_CARD;
    struct ccid_call call = new_call(link, CCID_POWER_ON, slot, POWER_ON_MS);
    bool chooses_voltage = ccid_of(link)->slots[slot].descriptor.features & CCID_CHOOSES_VOLTAGE;
    call.command.parameters[0] = chooses_voltage ? 0 : FIVE_VOLTS;
    call.answer = atr;
    return run(ccid_of(link), &call);
}

enum outcome ccid_power_off(struct link *link, unsigned slot)
{
    struct ccid_link *ccid = ccid_of(link);
    pthread_mutex_lock(&ccid->lock);
    struct ccid_slot *state = &ccid->slots[slot];
    bool is_put_off = state->has_backlog && ccid_card_is_powered(state) && !link_is_sam(link, slot);
    if (is_put_off)
        state->power = CCID_POWER_OFF_DUE;
    pthread_mutex_unlock(&ccid->lock);
    return is_put_off ? OUTCOME_OK : power_off_now(link, slot);
}

void ccid_finish(struct link *link)
{
    for (unsigned slot = 0; slot < link->slot_count && !link->lost; slot++)
        power_off_if_due(link, slot);
}

static enum outcome set_parameters(struct link *link, unsigned slot, const struct atr *atr,
                                   unsigned protocol, uint8_t fi_di)
{
    struct buffer parameters = LOCAL_BUFFER(7);
    atr_put_ccid_parameters(&parameters, atr, protocol, fi_di);
    struct ccid_call call = new_call(link, CCID_SET_PARAMETERS, slot, POWER_ON_MS);
    call.command.parameters[0] = (uint8_t)protocol;
    call.command.data = buffer_bytes(&parameters);
    enum outcome outcome = run(ccid_of(link), &call);
    // A memory card is mute to any PPS, and a card that is asked for what it does anyway needs
    // none.
    bool changes_nothing =
        protocol == atr->first_protocol && (fi_di == ATR_DEFAULT_FI_DI || atr->specific_mode);
    return outcome == OUTCOME_CARD_MUTE && changes_nothing ? OUTCOME_OK : outcome;
}

enum outcome ccid_set_protocol(struct link *link, unsigned slot, const struct atr *atr,
                               unsigned protocol)
{
    const struct ccid_descriptor *descriptor = &ccid_of(link)->slots[slot].descriptor;
    if (descriptor->features & CCID_FEATURE_NEGOTIATES)
        return OUTCOME_OK;

    uint8_t fi_di = atr_best_fi_di(atr, descriptor);
    enum outcome outcome = set_parameters(link, slot, atr, protocol, fi_di);
    if ((outcome != OUTCOME_CARD_MUTE && outcome != OUTCOME_FAILED) || fi_di == ATR_DEFAULT_FI_DI ||
        atr->specific_mode)
        return outcome;

    // A card that refused a PPS has to be reset before it is asked again.
    log_info(link->owner->log, "slot %u: the card refused its own speed; using the default", slot);
    // The reader may have switched the card off, which must not pass for a swap.
    struct ccid_call power_off = new_housekeeping(link, CCID_POWER_OFF, slot);
    run(ccid_of(link), &power_off);
    outcome = ccid_power_on(link, slot, NULL);
    return outcome == OUTCOME_OK ? set_parameters(link, slot, atr, protocol, ATR_DEFAULT_FI_DI)
                                 : outcome;
}

static enum outcome broken_chain(const struct link *link, const struct ccid_call *call)
{
    log_error(link->owner->log, "slot %u: the reader broke a chain of CCID messages (code %02X)",
              call->command.slot, call->reply.chain);
    return OUTCOME_FAILED;
}

static enum outcome send_apdu(struct link *link, struct ccid_call *call, size_t part_size)
{
    struct bytes rest = call->command.data;
    uint8_t continues = 0;
    for (;;) {
        call->command.data = bytes_first(rest, part_size);
        rest = bytes_after(rest, part_size);
        call->command.parameters[1] = continues | (rest.size > 0 ? CCID_CHAIN_MORE_FOLLOWS : 0);
        enum outcome outcome = run(ccid_of(link), call);
        if (outcome != OUTCOME_OK || rest.size == 0)
            return outcome;
        if (call->reply.chain != CCID_CHAIN_NEXT_PLEASE)
            return broken_chain(link, call);
        continues = CCID_CHAIN_CONTINUES;
        call->command_shown.first = 0;
    }
}

static enum outcome fetch_rest_of_response(struct link *link, struct ccid_call *call)
{
    uint8_t continues = 0;
    size_t received = 0;
    while (!call->answer->overrun) {
        if ((call->reply.chain & ~CCID_CHAIN_MORE_FOLLOWS) != continues)
            return broken_chain(link, call);
        if (!(call->reply.chain & CCID_CHAIN_MORE_FOLLOWS))
            break;
        if (call->answer->size == received)
            return broken_chain(link, call); // empty parts could go on for ever
        received = call->answer->size;
        call->command.data = NO_BYTES;
        call->command.parameters[1] = CCID_CHAIN_NEXT_PLEASE;
        enum outcome outcome = run(ccid_of(link), call);
        if (outcome != OUTCOME_OK)
            return outcome;
        continues = CCID_CHAIN_CONTINUES;
    }
    return OUTCOME_OK;
}

enum outcome ccid_transmit(struct link *link, unsigned slot, const struct exchange *exchange)
{
    struct link_limits limits = link->limits[slot];
    size_t limit = limits.extended_apdus ? APDU_MAX_EXTENDED_COMMAND : limits.max_message_data;
    if (exchange->command.size > limit)
        return link_too_long(link, exchange->command.size, limit);

    power_off_if_due(link, slot);
    struct ccid_call call = new_exchange(link, CCID_XFR_BLOCK, slot, exchange);
    // A hint may stand for a swap, and a contactless reader need not refuse the new card a command.
    enum outcome outcome = OUTCOME_OK;
    if (call.needs_card && state_of(link, slot).hint != CCID_NO_HINT)
        outcome = check_for_swap(link, slot);
    if (outcome == OUTCOME_OK)
        outcome = send_apdu(link, &call, limits.max_message_data);
    if (outcome == OUTCOME_OK && limits.extended_apdus)
        outcome = fetch_rest_of_response(link, &call);
    return outcome;
}

enum outcome ccid_escape(struct link *link, unsigned slot, const struct exchange *exchange)
{
    if (exchange->command.size > link->limits[slot].max_message_data)
        return link_too_long(link, exchange->command.size, link->limits[slot].max_message_data);
    power_off_if_due(link, slot);
    struct ccid_call call = new_exchange(link, CCID_ESCAPE, slot, exchange);
    return run(ccid_of(link), &call);
}

struct deadline ccid_events(struct link *link)
{
    struct ccid_link *ccid = ccid_of(link);
    pthread_mutex_lock(&ccid->lock);
    ccid_wait_for_input(ccid, DEADLINE_NOW);
    bool status_is_due = deadline_passed(ccid->status_due);
    if (status_is_due)
        ccid->status_due = DEADLINE_NEVER;
    pthread_mutex_unlock(&ccid->lock);

    enum outcome outcome = OUTCOME_OK;
    for (unsigned slot = 0; slot < link->slot_count && outcome == OUTCOME_OK; slot++) {
        if (status_is_due || state_of(link, slot).hint != CCID_NO_HINT)
            outcome = ccid_status(link, slot);
        if (!state_of(link, slot).has_backlog)
            power_off_if_due(link, slot);
    }

    pthread_mutex_lock(&ccid->lock);
    ccid->status_due = deadline_earlier(ccid->status_due, ccid_next_poll(ccid));
    struct deadline next =
        deadline_earlier(ccid->status_due, deadline_earlier(ccid->collect_due, ccid->backlog_ends));
    pthread_mutex_unlock(&ccid->lock);
    return next;
}

#include "transport/ccid_commands.h"

#include "protocol/apdu.h"
#include "transport/ccid_operation.h"

static bool is_powered(const struct ccid_operation *operation)
{
    return ccid_card_of(operation)->power == CARD_POWERED;
}

static enum outcome start(struct link *link)
{
    struct ccid_operation operation = ccid_begin(link, 0);
    return ccid_end(&operation, ccid_await_first_answer(operation.ccid));
}

static enum outcome status(struct link *link, unsigned slot)
{
    struct ccid_operation operation = ccid_begin(link, slot);
    ccid_presence_want_look(&operation.ccid->presence, slot);
    enum outcome outcome = ccid_ask_questions(&operation);
    if (outcome == OUTCOME_OK)
        ccid_presence_report(&operation.ccid->presence, slot);
    return ccid_end(&operation, outcome);
}

// With notifications off, only a card's power ever tells of a swap. So a card that the host has
// switched off stays powered until it is next used.
static bool puts_off_power_down(const struct ccid_operation *operation)
{
    const struct link *link = &operation->ccid->link;
    return link->owner->is_half_duplex && !link->owner->closing &&
           operation->ccid->presence.notifications == CCID_NEVER_NOTIFIES &&
           !link_is_sam(link, operation->slot) && is_powered(operation);
}

static enum outcome switch_off(const struct ccid_operation *operation)
{
    ccid_presence_want_power_action(&operation->ccid->presence, operation->slot);
    enum outcome outcome = ccid_make_sure_of_card(operation);
    return outcome == OUTCOME_OK ? ccid_run_power_off(operation) : outcome;
}

// A notification during the power-up leaves it open whose ATR that was, so it is done again.
static enum outcome switch_on(const struct ccid_operation *operation, struct buffer *atr)
{
    const struct ccid_card *card = ccid_card_of(operation);
    struct deadline give_up = deadline_in_ms(CCID_POWER_ON_MS);
    if (card->power == CARD_UNTOUCHED && !link_is_sam(&operation->ccid->link, operation->slot))
        ccid_await_first_notification(operation->ccid);
    ccid_presence_want_power_action(&operation->ccid->presence, operation->slot);
    enum outcome outcome = ccid_make_sure_of_card(operation);
    while (outcome == OUTCOME_OK) {
        if (atr != NULL)
            buffer_clear(atr);
        outcome = ccid_run_power_on(operation, atr);
        if (outcome != OUTCOME_OK && !card->reply_is_overtaken)
            break;
        outcome = card->question != NO_QUESTION ? ccid_ask_questions(operation) : OUTCOME_OK;
        if (outcome != OUTCOME_OK)
            break;
        if (ccid_card_has_changed(operation) || card->power == NO_CARD)
            return OUTCOME_NO_CARD;
        if (is_powered(operation))
            break;
        outcome = deadline_passed(give_up) ? OUTCOME_NO_CARD : ccid_make_sure_of_card(operation);
    }
    return outcome;
}

static enum outcome power_on(struct link *link, unsigned slot, struct buffer *atr)
{
    struct ccid_operation operation = ccid_begin(link, slot);
    enum outcome outcome = puts_off_power_down(&operation) ? switch_off(&operation) : OUTCOME_OK;
    return ccid_end(&operation, outcome == OUTCOME_OK ? switch_on(&operation, atr) : outcome);
}

static enum outcome power_off(struct link *link, unsigned slot)
{
    struct ccid_operation operation = ccid_begin(link, slot);
    return ccid_end(&operation,
                    puts_off_power_down(&operation) ? OUTCOME_OK : switch_off(&operation));
}

static enum outcome run_on_card(const struct ccid_operation *operation, struct ccid_call *call)
{
    enum outcome outcome = ccid_make_sure_of_card(operation);
    if (outcome != OUTCOME_OK)
        return outcome;
    return is_powered(operation) ? ccid_run(operation, call) : OUTCOME_NO_CARD;
}

static enum outcome run_in_turn(const struct ccid_operation *operation, struct ccid_call *call)
{
    enum outcome outcome = ccid_await_turn(operation->ccid, operation->slot);
    if (outcome != OUTCOME_OK)
        return outcome;
    return call->needs_card && ccid_card_has_changed(operation) ? OUTCOME_NO_CARD
                                                                : ccid_run(operation, call);
}

static enum outcome set_parameters(const struct ccid_operation *operation, const struct atr *atr,
                                   unsigned protocol, uint8_t fi_di)
{
    struct buffer parameters = LOCAL_BUFFER(7);
    atr_put_ccid_parameters(&parameters, atr, protocol, fi_di);
    struct ccid_call call = ccid_new_call(operation, CCID_SET_PARAMETERS, CCID_POWER_ON_MS);
    call.command.parameters[0] = (uint8_t)protocol;
    call.command.data = buffer_bytes(&parameters);
    enum outcome outcome = run_on_card(operation, &call);
    // A memory card is mute to any PPS, and a card that is asked for what it does anyway needs
    // none.
    bool changes_nothing =
        protocol == atr->first_protocol && (fi_di == ATR_DEFAULT_FI_DI || atr->specific_mode);
    return outcome == OUTCOME_CARD_MUTE && changes_nothing ? OUTCOME_OK : outcome;
}

static enum outcome negotiate(const struct ccid_operation *operation, const struct atr *atr,
                              unsigned protocol)
{
    const struct ccid_descriptor *descriptor = &operation->ccid->slots[operation->slot].descriptor;
    if (descriptor->features & CCID_FEATURE_NEGOTIATES)
        return OUTCOME_OK;

    uint8_t fi_di = atr_best_fi_di(atr, descriptor);
    enum outcome outcome = set_parameters(operation, atr, protocol, fi_di);
    if ((outcome != OUTCOME_CARD_MUTE && outcome != OUTCOME_FAILED) || fi_di == ATR_DEFAULT_FI_DI ||
        atr->specific_mode)
        return outcome;

    // A card that refused a PPS has to be reset before it is asked again.
    log_info(operation->ccid->link.owner->log,
             "slot %u: the card refused its own speed; using the default", operation->slot);
    // The reader may have switched the card off, so its status would look like a swap.
    if (ccid_await_turn(operation->ccid, operation->slot) == OUTCOME_OK)
        ccid_run_power_off(operation);
    outcome = switch_on(operation, NULL);
    return outcome == OUTCOME_OK ? set_parameters(operation, atr, protocol, ATR_DEFAULT_FI_DI)
                                 : outcome;
}

static enum outcome set_protocol(struct link *link, unsigned slot, const struct atr *atr,
                                 unsigned protocol)
{
    struct ccid_operation operation = ccid_begin(link, slot);
    return ccid_end(&operation, negotiate(&operation, atr, protocol));
}

static struct ccid_call new_exchange(const struct ccid_operation *operation, uint8_t type,
                                     const struct exchange *exchange)
{
    const struct link_owner *owner = operation->ccid->link.owner;
    struct ccid_call call = ccid_new_call(
        operation, type, exchange->is_prompt ? CCID_HOUSEKEEPING_MS : owner->timeout_ms);
    call.command.data = exchange->command;
    call.answer = exchange->answer;
    call.command_shown = exchange->command_shown;
    call.answer_shown = exchange->answer_shown;
    call.needs_card &= !exchange->needs_no_card && !exchange->waits_for_peer;
    call.waits_for_peer = exchange->waits_for_peer;
    if (exchange->waits_for_peer)
        call.timeout_ms = owner->peer_timeout_ms;
    return call;
}

static enum outcome broken_chain(const struct ccid_operation *operation,
                                 const struct ccid_call *call)
{
    log_error(operation->ccid->link.owner->log,
              "slot %u: the reader broke a chain of CCID messages (code %02X)", operation->slot,
              call->reply.chain);
    return OUTCOME_FAILED;
}

// A question would break a chain, and a reader drops a chain when its card changes. So only the
// first part waits for the questions.
static enum outcome send_apdu(const struct ccid_operation *operation, struct ccid_call *call,
                              size_t part_size)
{
    struct bytes rest = call->command.data;
    uint8_t continues = 0;
    for (;;) {
        call->command.data = bytes_first(rest, part_size);
        rest = bytes_after(rest, part_size);
        call->command.parameters[1] = continues | (rest.size > 0 ? CCID_CHAIN_MORE_FOLLOWS : 0);
        enum outcome outcome = call->needs_card && continues == 0 ? run_on_card(operation, call)
                                                                  : run_in_turn(operation, call);
        if (outcome != OUTCOME_OK || rest.size == 0)
            return outcome;
        if (call->reply.chain != CCID_CHAIN_NEXT_PLEASE)
            return broken_chain(operation, call);
        continues = CCID_CHAIN_CONTINUES;
        call->command_shown.first = 0;
    }
}

// What does not fit the caller's buffer is fetched too, so that the reader is ready for the next
// command.
static enum outcome fetch_rest_of_response(const struct ccid_operation *operation,
                                           struct ccid_call *call)
{
    uint8_t continues = 0;
    for (size_t received = 0;; continues = CCID_CHAIN_CONTINUES) {
        received += call->reply_size;
        if ((call->reply.chain & ~CCID_CHAIN_MORE_FOLLOWS) != continues)
            return broken_chain(operation, call);
        if (!(call->reply.chain & CCID_CHAIN_MORE_FOLLOWS))
            return OUTCOME_OK;
        if (call->reply_size == 0 || received >= APDU_MAX_EXTENDED_RESPONSE)
            return broken_chain(operation, call); // it could go on for ever
        call->command.data = NO_BYTES;
        call->command.parameters[1] = CCID_CHAIN_NEXT_PLEASE;
        enum outcome outcome = run_in_turn(operation, call);
        if (outcome != OUTCOME_OK)
            return outcome;
    }
}

static enum outcome transmit(struct link *link, unsigned slot, const struct exchange *exchange)
{
    struct link_limits limits = link->limits[slot];
    size_t limit = limits.extended_apdus ? APDU_MAX_EXTENDED_COMMAND : limits.max_message_data;
    if (exchange->command.size > limit)
        return link_too_long(link, exchange->command.size, limit);

    struct ccid_operation operation = ccid_begin(link, slot);
    if (exchange->needs_no_card && puts_off_power_down(&operation))
        switch_off(&operation);
    struct ccid_call call = new_exchange(&operation, CCID_XFR_BLOCK, exchange);
    enum outcome outcome = send_apdu(&operation, &call, limits.max_message_data);
    if (outcome == OUTCOME_OK && limits.extended_apdus)
        outcome = fetch_rest_of_response(&operation, &call);
    return ccid_end(&operation, outcome);
}

static enum outcome escape(struct link *link, unsigned slot, const struct exchange *exchange)
{
    if (exchange->command.size > link->limits[slot].max_message_data)
        return link_too_long(link, exchange->command.size, link->limits[slot].max_message_data);
    struct ccid_operation operation = ccid_begin(link, slot);
    struct ccid_call call = new_exchange(&operation, CCID_ESCAPE, exchange);
    enum outcome outcome = run_in_turn(&operation, &call);
    // A reader that was busy, or got a damaged frame, has yet to answer the driver's question.
    return ccid_end(&operation,
                    exchange->is_prompt && call.was_refused ? OUTCOME_TIMEOUT : outcome);
}

static struct deadline events(struct link *link)
{
    struct ccid_operation operation = ccid_begin(link, 0);
    struct ccid_link *ccid = operation.ccid;
    ccid_wait_for_input(ccid, DEADLINE_NOW);
    ccid_presence_poll_if_due(&ccid->presence);
    enum outcome outcome = OUTCOME_OK;
    for (; operation.slot < link->slot_count && outcome == OUTCOME_OK; operation.slot++) {
        operation.card_changes = ccid->presence.changes[operation.slot];
        if (ccid_card_of(&operation)->question != NO_QUESTION)
            outcome = ccid_ask_questions(&operation);
    }
    struct deadline next =
        deadline_earlier(ccid_presence_plan_poll(&ccid->presence), ccid->collect_due);
    ccid_end(&operation, outcome);
    return next;
}

static void resume(struct link *link)
{
    struct ccid_operation operation = ccid_begin(link, 0);
    ccid_presence_expect_backlog(&operation.ccid->presence);
    ccid_end(&operation, OUTCOME_OK);
}

static void close_link(struct link *link)
{
    struct ccid_link *ccid = (struct ccid_link *)link;
    ccid->wire->close(ccid);
}

const struct link_ops ccid_link_ops = {
    .start = start,
    .status = status,
    .power_on = power_on,
    .power_off = power_off,
    .set_protocol = set_protocol,
    .transmit = transmit,
    .escape = escape,
    .events = events,
    .resume = resume,
    .close = close_link,
};

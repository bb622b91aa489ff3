#include "transport/ccid_commands.h"

#include "protocol/apdu.h"

enum {
    // For commands that do not wait on a card.
    HOUSEKEEPING_MS = 2000,
    POWER_ON_MS = 10000,

    FIVE_VOLTS = 0x01,
};

static struct ccid_link *ccid_of(struct link *link)
{
    return (struct ccid_link *)link;
}

static struct ccid_call new_call(const struct link *link, uint8_t type, unsigned slot,
                                 unsigned patience_ms)
{
    return (struct ccid_call){
        .command = {.type = type, .slot = (uint8_t)slot},
        .command_shown = DISCLOSE_ALL,
        .answer_shown = DISCLOSE_ALL,
        .patience_ms = patience_ms < link->host->timeout_ms ? patience_ms : link->host->timeout_ms,
    };
}

static struct ccid_call new_exchange(const struct link *link, uint8_t type, unsigned slot,
                                     const struct exchange *exchange)
{
    struct ccid_call call = new_call(link, type, slot, link->host->timeout_ms);
    call.command.data = exchange->command;
    call.answer = exchange->answer;
    call.command_shown = exchange->command_shown;
    call.answer_shown = exchange->answer_shown;
    return call;
}

static struct deadline next_poll(const struct ccid_link *ccid)
{
    if (!ccid->notifies && ccid->link.sam_slots != (1U << ccid->link.slot_count) - 1)
        return deadline_in_ms(ccid->link.host->poll_interval_ms);
    return ccid->keep_alive_ms != 0 ? deadline_in_ms(ccid->keep_alive_ms) : DEADLINE_NEVER;
}

static void learn_presence(struct ccid_link *ccid, const struct ccid_call *call)
{
    const struct ccid_slot *slot = &ccid->slots[call->command.slot];
    uint8_t type = call->command.type;
    bool failed = ccid_command_status(&call->reply) == CCID_FAILED;
    // A notification is at least as new as the reply that it overtook.
    if (call->card_changed || type == CCID_ESCAPE || slot->unsettled)
        return;
    // Each reply tells what a poll would, and a poll would only hold up the next command.
    if (type == CCID_XFR_BLOCK && !failed && !ccid->notifies && ccid->link.slot_count == 1)
        ccid->status_due = next_poll(ccid);

    enum card_event event = CARD_PRESENT;
    if (ccid_card_status(&call->reply) == CCID_CARD_ABSENT)
        event = CARD_ABSENT;
    // The card that we powered did not switch itself off: this is another.
    else if (ccid_card_status(&call->reply) == CCID_CARD_INACTIVE && slot->powered &&
             (type == CCID_GET_SLOT_STATUS || (type == CCID_XFR_BLOCK && failed)))
        event = CARD_NEW;
    else if (type != CCID_GET_SLOT_STATUS)
        return;

    // A serial coupler that missed a change is polled until it notifies again.
    if (ccid->keep_alive_ms != 0 && slot->present != (event != CARD_ABSENT))
        ccid->notifies = false;
    if (type != CCID_GET_SLOT_STATUS && slot->present)
        ccid_doubt_presence(ccid);
    ccid_note_card(ccid, call->command.slot, event);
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

    log_error(ccid->link.host->log, "slot %u: the reader failed CCID command %02X: %s (%02X)",
              call->command.slot, call->command.type, ccid_error_text(reply->error), reply->error);
    return reply->error == CCID_ERROR_UNSUPPORTED ? OUTCOME_UNSUPPORTED : OUTCOME_FAILED;
}

static enum outcome run(struct ccid_link *ccid, struct ccid_call *call)
{
    pthread_mutex_lock(&ccid->lock);
    enum outcome outcome = ccid_call(ccid, call);
    if (outcome == OUTCOME_OK) {
        learn_presence(ccid, call);
        outcome = judge_reply(ccid, call);
    }

    struct ccid_slot *slot = &ccid->slots[call->command.slot];
    if (call->command.type == CCID_POWER_ON) {
        // After a change there is no telling whose ATR this is.
        if (outcome == OUTCOME_OK && call->card_changed)
            outcome = OUTCOME_NO_CARD;
        slot->powered = outcome == OUTCOME_OK;
        slot->present |= slot->powered;
    } else if (call->command.type == CCID_POWER_OFF) {
        slot->powered = false;
    }
    pthread_mutex_unlock(&ccid->lock);
    return outcome;
}

enum outcome ccid_status(struct link *link, unsigned slot)
{
    struct ccid_call call = new_call(link, CCID_GET_SLOT_STATUS, slot, HOUSEKEEPING_MS);
    enum outcome outcome = run(ccid_of(link), &call);
    return outcome == OUTCOME_NO_CARD || outcome == OUTCOME_CARD_MUTE ? OUTCOME_OK : outcome;
}

enum outcome ccid_power_on(struct link *link, unsigned slot, struct buffer *atr)
{
    struct ccid_call call = new_call(link, CCID_POWER_ON, slot, POWER_ON_MS);
    bool chooses_voltage = ccid_of(link)->slots[slot].descriptor.features & CCID_CHOOSES_VOLTAGE;
    call.command.parameters[0] = chooses_voltage ? 0 : FIVE_VOLTS;
    call.answer = atr;
    return run(ccid_of(link), &call);
}

enum outcome ccid_power_off(struct link *link, unsigned slot)
{
    struct ccid_call call = new_call(link, CCID_POWER_OFF, slot, HOUSEKEEPING_MS);
    return run(ccid_of(link), &call);
}

static enum outcome set_parameters(struct link *link, unsigned slot, const struct atr *atr,
                                   unsigned protocol, uint8_t fi_di)
{
    struct buffer parameters = LOCAL_BUFFER(7);
    atr_put_ccid_parameters(&parameters, atr, protocol, fi_di);
    struct ccid_call call = new_call(link, CCID_SET_PARAMETERS, slot, POWER_ON_MS);
    call.command.parameters[0] = (uint8_t)protocol;
    call.command.data = buffer_bytes(&parameters);
    return run(ccid_of(link), &call);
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
    log_info(link->host->log, "slot %u: the card refused its own speed; using the default", slot);
    ccid_power_off(link, slot);
    outcome = ccid_power_on(link, slot, NULL);
    return outcome == OUTCOME_OK ? set_parameters(link, slot, atr, protocol, ATR_DEFAULT_FI_DI)
                                 : outcome;
}

static enum outcome broken_chain(const struct link *link, const struct ccid_call *call)
{
    log_error(link->host->log, "slot %u: the reader broke a chain of CCID messages (code %02X)",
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

    struct ccid_call call = new_exchange(link, CCID_XFR_BLOCK, slot, exchange);
    enum outcome outcome = send_apdu(link, &call, limits.max_message_data);
    if (outcome == OUTCOME_OK && limits.extended_apdus)
        outcome = fetch_rest_of_response(link, &call);
    return outcome;
}

enum outcome ccid_escape(struct link *link, unsigned slot, const struct exchange *exchange)
{
    if (exchange->command.size > link->limits[slot].max_message_data)
        return link_too_long(link, exchange->command.size, link->limits[slot].max_message_data);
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

    for (unsigned slot = 0; status_is_due && slot < link->slot_count; slot++)
        if (ccid_status(link, slot) != OUTCOME_OK)
            break;

    pthread_mutex_lock(&ccid->lock);
    ccid->status_due = deadline_earlier(ccid->status_due, next_poll(ccid));
    struct deadline next = deadline_earlier(ccid->status_due, ccid->collect_due);
    pthread_mutex_unlock(&ccid->lock);
    return next;
}

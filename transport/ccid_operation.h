// One operation of a link on one slot. It holds the link's lock but for its waits, asks the reader
// what ccid_card wants to know, and ends when the slot's card changes.
#pragma once

#include "transport/ccid_exchange.h"

enum {
    // For commands that do not wait on a card.
    CCID_HOUSEKEEPING_MS = 2000,
    CCID_POWER_ON_MS = 10000,
};

struct ccid_operation {
    struct ccid_link *ccid;
    unsigned slot;
    unsigned card_changes; // when it began
};

struct ccid_operation ccid_begin(struct link *link, unsigned slot);
// Returns the outcome.
enum outcome ccid_end(const struct ccid_operation *operation, enum outcome outcome);

const struct ccid_card *ccid_card_of(const struct ccid_operation *operation);
bool ccid_card_has_changed(const struct ccid_operation *operation);

// The user's `timeout` counts if it is shorter.
struct ccid_call ccid_new_call(const struct ccid_operation *operation, uint8_t type,
                               unsigned timeout_ms);
// Asks every open question. Like ccid_await_turn(), it lets one call follow.
enum outcome ccid_ask_questions(const struct ccid_operation *operation);
// The same, but OUTCOME_NO_CARD if the card is no longer the one that the operation began with.
enum outcome ccid_make_sure_of_card(const struct ccid_operation *operation);
// Makes the call, learns from its reply, and judges that.
enum outcome ccid_run(const struct ccid_operation *operation, struct ccid_call *call);
// The same for a power-up, whose ATR is added to `atr` unless that is NULL, and a power-down.
enum outcome ccid_run_power_on(const struct ccid_operation *operation, struct buffer *atr);
enum outcome ccid_run_power_off(const struct ccid_operation *operation);

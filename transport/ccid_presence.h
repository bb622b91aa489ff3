// What a CCID link knows of its cards, from notifications and from the status in each reply.
//
// A notification has no date. A reader keeps those that no host has read, and hands them over one
// by one. So a slot has a backlog from the open on, and again whenever a reply tells of a change
// before the notification does. The backlog is over when the reader has been quiet for a while.
// Until then a notification is only a hint, which GetSlotStatus checks. That tells a swap by the
// new card's being unpowered, so a card stays powered for as long as the backlog lasts.
#pragma once

#include "transport/ccid_exchange.h"

// All of these need the link's lock.
void ccid_on_slot_change(struct ccid_link *ccid, struct bytes bitmap);
// `checks_hint` is for a GetSlotStatus that was sent because of a hint.
void ccid_learn_from_reply(struct ccid_link *ccid, struct ccid_call *call, bool checks_hint);
// Has every slot's status asked for soon.
void ccid_doubt_presence(struct ccid_link *ccid);

void ccid_expect_backlog(struct ccid_link *ccid, unsigned slot);
// Starts the quiet time anew, if any slot has a backlog.
void ccid_prolong_backlog(struct ccid_link *ccid);
// After all input has been taken in. Returns when to call again.
struct deadline ccid_end_backlog_if_quiet(struct ccid_link *ccid);

// When to ask for every slot's status with no cause.
struct deadline ccid_next_poll(const struct ccid_link *ccid);
bool ccid_card_is_powered(const struct ccid_slot *slot);

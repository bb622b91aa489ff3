// What a host is told of one slot's card, and when its wait function returns: a state machine with
// no I/O, lock or clock. It assumes nothing of the host's threads. So a removal is held until the
// host has asked, and then for long enough that whichever thread follows the slot has asked too.
// pcscd has a machine of its own, in pcscd/view.h.
#pragma once

#include "support/deadline.h"

enum host_event {
    CARD_INSERTED,
    CARD_REMOVED,
    PRESENCE_ASKED,
    WAIT_BEGUN,
    WAIT_ENDED,
    WAIT_STOPPED, // which ends the present wait, or else the next
    // Each of these is the end of a call.
    POWER_ACTION_DONE,
    TOLD_OF_NO_CARD,
    OTHER_CALL_DONE,
};

struct host_view {
    struct deadline hidden_until;
    bool card_is_in;
    bool removal_is_untold;
    bool card_has_ended_a_wait;
    bool wait_must_end;
};

// Returns the answer to PRESENCE_ASKED.
bool host_view_step(struct host_view *view, enum host_event event, struct deadline now);
// Whether there is a card that the host may use now.
bool host_view_shows_card(const struct host_view *view, struct deadline now);
// When a wait is to end, unless another event comes first.
struct deadline host_view_wait_ends(const struct host_view *view);

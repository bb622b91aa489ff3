// A workaround for pcscd, as a state machine with no I/O, lock or clock.
//
// pcscd checks that a connection's card is still there, and only then queues for the driver. So a
// T=1 command that comes before any T=1 connection to a new card was meant for the card before. A
// direct connection chooses no protocol, and its commands look like T=0: those are stale only while
// a T=0 connection to the card before may be open.
#pragma once

#include <stdbool.h>

struct stale_commands {
    bool card_awaits_connection;
    enum {
        T0_UNUSED,
        T0_IN_USE, // by a connection that may still be open
        T0_STALE,  // the same, and its card has left
    } t0;
};

enum connection_event {
    ITS_CARD_LEFT,
    CONNECTED_WITH_T0,
    CONNECTED_WITH_T1,
    SENT_WITH_T0,
    LAST_CONNECTION_CLOSED,
};

void stale_commands_step(struct stale_commands *stale, enum connection_event event,
                         bool card_is_shown);
bool stale_commands_include(const struct stale_commands *stale, bool is_t1);

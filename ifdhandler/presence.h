// What pcscd is told about one slot's card, and when its event thread wakes.
//
// pcscd also asks for presence before each power action, from any thread, and ignores a change that
// it sees then. So a removal is held, and any next card hidden, until the event thread has left the
// wait function and come back: only then has it surely looked for itself.
#pragma once

#include "ifdhandler/state_writes.h"

struct presence {
    pthread_mutex_t lock;
    pthread_cond_t changed;

    bool card_is_in;
    bool card_was_shown;
    bool card_awaits_connection;
    bool t0_is_in_use; // by a connection that may still be open
    bool t0_is_stale;  // the same, and its card has left
    enum {
        REMOVAL_NONE,
        REMOVAL_UNSEEN,
        REMOVAL_BEING_SEEN,
    } removal;
    struct deadline hidden_until; // from a host that polls
    struct state_writes writes;
    // An application's thread writes "present" although the event thread knows of no card. Only a
    // card that comes and goes makes the event thread write "absent" again.
    bool has_ghost;

    bool host_waits; // it asked for the wait function
    bool knows_event_thread;
    pthread_t event_thread;
    bool event_thread_saw_card;
    bool stop_requested;
    bool closed;
};

void presence_init(struct presence *presence);
void presence_destroy(struct presence *presence);

// The truth, from the link.
void presence_insert(struct presence *presence);
void presence_remove(struct presence *presence);
bool presence_card_is_in(struct presence *presence);

// Whether there is a card that the host may use now.
bool presence_is_visible(struct presence *presence);
// The answer to IFDHICCPresence.
bool presence_tell(struct presence *presence);
// At the end of any other call.
void presence_note_call(struct presence *presence, enum state_write follows);

// pcscd checks that a connection's card is still there, and only then queues for the driver. So a
// T=1 command that comes before any connection to a new card was meant for the card before. A
// direct connection chooses no protocol, and its commands look like T=0: those are stale only while
// a T=0 connection to the card before may be open.
void presence_note_connection(struct presence *presence);
void presence_note_t0_use(struct presence *presence);
bool presence_command_is_stale(struct presence *presence, bool is_t1);

void presence_expect_waits(struct presence *presence);
// Returns only for news, a stop or the time-out: pcscd powers an unused card down each time.
void presence_wait(struct presence *presence, struct deadline deadline);
// Ends one wait: the present one, or else the next. pcscd asks that when a slot's last connection
// has been closed, and when it ends the event thread.
void presence_stop(struct presence *presence);
// While closed, no wait lasts.
void presence_set_closed(struct presence *presence, bool closed);

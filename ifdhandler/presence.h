// What pcscd is told about one slot's card, and when its event thread wakes.
//
// pcscd also asks for presence before each power action, from any thread, and ignores a change that
// it sees then. So a removal is held, and any next card hidden, until the event thread has left the
// wait function and come back: only then has it surely looked for itself.
#pragma once

#include "support/deadline.h"

struct presence {
    pthread_mutex_t lock;
    pthread_cond_t changed;

    bool card_is_in;
    bool card_was_shown;
    bool card_awaits_connection;
    enum {
        REMOVAL_NONE,
        REMOVAL_UNSEEN,
        REMOVAL_BEING_SEEN,
    } removal;
    struct deadline hidden_until;

    bool host_waits; // it asked for the wait function
    bool knows_event_thread;
    pthread_t event_thread;
    bool event_thread_saw_card;
    bool stop_requested;
    bool closed;
    enum {
        DISMISSAL_NONE,
        DISMISSAL_UNSEEN,
        DISMISSAL_SEEN,
    } dismissal;
};

void presence_init(struct presence *presence);
void presence_destroy(struct presence *presence);

// The truth, from the link.
void presence_insert(struct presence *presence);
void presence_remove(struct presence *presence);
bool presence_card_is_in(struct presence *presence);

// Whether there is a card that the host may use now.
bool presence_is_visible(struct presence *presence);
// The same, when the answer goes to the host.
bool presence_tell(struct presence *presence);

// pcscd checks that a connection's card is still there, and only then queues for the driver. So a
// command that comes before any connection to a new card was meant for the one before.
void presence_note_connection(struct presence *presence);
bool presence_awaits_connection(struct presence *presence);

void presence_expect_waits(struct presence *presence);
// Returns only for news, a stop or the time-out: pcscd powers an unused card down each time.
void presence_wait(struct presence *presence, struct deadline deadline);
// Ends one wait: the present one, or else the next.
void presence_stop(struct presence *presence);
// pcscd tells its event thread to end by a flag, which that thread itself clears if it reports a
// removal just then. pcscd would wait for it for ever. It looks at the flag after each wait, so a
// thread that comes back for another wait after its dismissal has missed it.
void presence_note_dismissal(struct presence *presence);
bool presence_dismissal_was_missed(struct presence *presence);
// While closed, no wait lasts.
void presence_set_closed(struct presence *presence, bool closed);

// What pcscd is told of one slot's card, and when its event thread wakes: a state machine with no
// I/O, lock or clock, in place of host_view.h. docs/maintaining/pcscd-faults.md has the two faults
// that it works round.
//
// pcscd asks for presence before each power action, from any thread, and ignores a change that it
// sees then. So a removal is held, and any next card hidden, until the event thread has left the
// wait function and come back: only then has it surely looked for itself.
//
// An application's thread writes the slot's state after the driver has returned, with no lock:
//
//     "present"  after any IFDHPowerICC, failed or not
//     "absent"   after an IFDHICCPresence or an IFDHTransmitToICC that finds no card
//
// The event thread writes only on a change, so its word must come last. A write is known to be done
// when its thread calls the driver again, and is otherwise taken to be done after a while.
#pragma once

#include "ifdhandler/host_view.h"

enum {
    EVENT_THREAD = 0, // any other number is an application's thread
    MOST_PENDING_WRITES = 8,
};

struct pcscd_view {
    enum {
        REMOVAL_NONE,
        REMOVAL_UNSEEN,
        REMOVAL_BEING_SEEN,
    } removal;
    bool card_is_in;
    bool event_thread_saw_card;
    // An application's thread writes "present" although the event thread knows of no card. Only a
    // card that comes and goes makes the event thread write "absent" again.
    bool has_ghost;
    bool wait_must_end;
    struct pending_write {
        uintptr_t thread;
        struct deadline present_by;
        struct deadline absent_by;
    } writes[MOST_PENDING_WRITES];
};

// Returns the answer to PRESENCE_ASKED.
bool pcscd_view_step(struct pcscd_view *view, enum host_event event, uintptr_t thread,
                     struct deadline now);
bool pcscd_view_shows_card(const struct pcscd_view *view);
// When a wait is to end, unless another event comes first. It ends only for news, as pcscd powers
// an unused card down each time.
struct deadline pcscd_view_wait_ends(const struct pcscd_view *view);

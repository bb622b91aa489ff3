// What pcscd's application threads are about to write into a slot's state.
//
// In pcscd 1.9.9 to 2.3.3 (winscard.c), such a thread writes the state after the driver has
// returned, with no lock, and without telling the event thread:
//
//     "present"  after any IFDHPowerICC, failed or not, in SCardConnect, SCardReconnect,
//                SCardDisconnect and SCardEndTransaction
//     "absent"   in those, if the IFDHICCPresence before it finds no card, and after an
//                IFDHTransmitToICC that finds none
//
// The event thread writes only on a change, so its word must come last. A write is known to be done
// when its thread calls the driver again, and is otherwise taken to be done after a while.
#pragma once

#include "support/deadline.h"

enum state_write {
    WRITES_NOTHING,
    WRITES_PRESENT,
    WRITES_ABSENT,
};

struct state_writes {
    struct pending_write {
        enum state_write what;
        pthread_t thread;
        struct deadline done;
    } pending[8];
};

// Replaces the calling thread's last write. Returns whether there was one.
bool state_writes_note(struct state_writes *writes, enum state_write what);
bool state_writes_pending(const struct state_writes *writes, enum state_write what);
// When the next one counts as done.
struct deadline state_writes_next_done(const struct state_writes *writes);

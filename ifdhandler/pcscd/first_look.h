// A workaround for pcscd, which keeps every client waiting until each slot's event thread has asked
// for presence once, and has powered the card that it found (RFWaitForReaderInit()). It also opens
// no further reader while a slot is in a call. So that first look, and any other while the reader
// is starting, finds a card only if the driver has the ATR already.
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

enum {
    NEXT_LOOK_MS = 20 // while a card is hidden for that reason
};

struct first_look {
    pthread_t opener;
    atomic_bool has_begun;
    atomic_bool is_over;
};

enum look {
    LOOK_BY_OPENER, // pcscd only wants to know that the call works
    LOOK_FIRST,
    LOOK_LATER,
};

// On the thread that opens the slot.
void first_look_expect(struct first_look *look);
enum look first_look_take(struct first_look *look);
// When the event thread waits.
void first_look_end(struct first_look *look);
bool first_look_is_over(const struct first_look *look);

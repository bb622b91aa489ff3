// Lists the slots and waits for their states, for couplerctl and coupler-sim. It has a PC/SC
// context of its own, and makes up for the faults of the system's library: child.c for
// pcsc-lite's, and apple.c for Apple's.
#pragma once

// pcsc-lite's headers describe Apple's framework too, but there SCardControl is an older function.
#ifdef __APPLE__
#define SCardControl SCardControl132
#define IS_MACOS true
#else
#define IS_MACOS false
#endif

#include <glib.h>
#include <stdbool.h>
#include <winscard.h>

enum {
    // Of pcsc-lite before 2.5.
    OLD_SLOT_LIMIT = 16,
};

// Whether a result means that pcscd has ended.
bool pcsc_is_lost(LONG result);
// Only a second try tells.
bool pcsc_may_be_lost(LONG result);

// In pcscd's order, and empty on failure. Having no reader is no error.
LONG lookout_names(char ***names);
// SCardGetStatusChange(), which may also end when a reader comes. Changes `states` only on success.
LONG lookout_await(unsigned timeout_ms, SCARD_READERSTATE *states, unsigned count);
// Forgets the context, as after pcscd has ended.
void lookout_dismiss(void);

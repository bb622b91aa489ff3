// The one PC/SC context, and the calls whose failure is not worth a message.
#pragma once

#include "lookout/lookout.h"
#include "support/bytes.h"
#include "support/deadline.h"

// Connects anew after pcscd has ended. Gives the last failure if no pcscd answers by `end`.
LONG pcsc_reconnect(struct deadline end);
// To the slot's card, shared, or else directly to the reader.
LONG pcsc_connect(const char *name, bool to_card, SCARDHANDLE *handle, DWORD *protocol);

// `name` must outlive the state, which is SCARD_STATE_UNAVAILABLE if it cannot be read.
SCARD_READERSTATE pcsc_read_state(const char *name);
// Waits until a slot differs from its dwEventState or a reader comes, until `end` but for at most
// a second. Neither a time-out nor a reader that has gone is an error.
LONG pcsc_await_states(SCARD_READERSTATE *states, unsigned count, struct deadline end);
// Whether a card came or left between two states of one slot.
bool pcsc_card_has_moved(const SCARD_READERSTATE *before, const SCARD_READERSTATE *after);

// Both leave `answer` empty on failure.
LONG pcsc_control(SCARDHANDLE handle, DWORD code, struct bytes input, struct buffer *answer);
LONG pcsc_transmit(SCARDHANDLE handle, DWORD protocol, struct bytes apdu, struct buffer *answer);
// The control code of a Part 10 feature, or 0 if the driver does not offer the feature.
DWORD pcsc_feature_code(SCARDHANDLE handle, uint8_t feature);
// The value that has `tag` in one of Part 10's two lists, or nothing.
struct bytes part10_find(struct bytes list, uint8_t tag);

// What happened, and the remedy.
const char *pcsc_explain(LONG result);
// True for success; anything else is reported.
bool pcsc_check(LONG result);

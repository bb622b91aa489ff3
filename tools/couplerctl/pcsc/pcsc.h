// The one PC/SC context, and the calls whose failure is not worth a message.
#pragma once

#include <glib.h>
#include <winscard.h>

#include "support/bytes.h"

// Connects to pcscd the first time.
LONG pcsc_context(SCARDCONTEXT *context);
// In pcscd's order. Having no reader is no error.
LONG pcsc_slot_names(char ***names);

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

// The cards' own record of what they ran: a line "UID APDU" for each command, both in hex.
#pragma once

#include "sim/core/error.h"
#include "support/bytes.h"

// As record_file_open() and record_file_close().
bool journal_open(const char *path, GError **error);
bool journal_close(void);
// Does nothing unless the journal is open.
void journal_add(struct bytes uid, struct bytes apdu);

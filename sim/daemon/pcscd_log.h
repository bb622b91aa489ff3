// Passes pcscd's log on to stderr.
#pragma once

#include "sim/core/error.h"

// Returns the descriptor for pcscd to write to, or -1.
int pcscd_log_open(GError **error);
// Waits for the last line, which comes once that descriptor is closed and pcscd has ended.
void pcscd_log_close(void);

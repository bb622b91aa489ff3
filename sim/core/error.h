// Errors that are shown to the user as they are.
#pragma once

#include <glib.h>
#include <stdbool.h>

enum {
    EXIT_USAGE = 2,
    // Apart from what a command under `run` is likely to return, as with env(1).
    EXIT_SIMULATOR_FAILED = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127,
};

// Returns false.
bool fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
// Prints the error, frees it, and returns `status`.
int report(GError *error, int status);

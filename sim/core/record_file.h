// A file that the simulator adds lines to while it runs. The lines can hold keys, so only the
// file's owner may read them.
#pragma once

#include "sim/core/error.h"

// All zeros is a closed file.
struct record_file {
    char *path; // NULL while closed
    int fd;
    bool has_failed;
};

// Replaces the content of an existing file. A NULL `path` leaves the file closed.
bool record_file_open(struct record_file *file, const char *path, GError **error);
bool record_file_is_writing(const struct record_file *file);
// The first failure is reported at once, and ends the writing.
void record_file_add(struct record_file *file, const char *format, ...) G_GNUC_PRINTF(2, 3);
// False if any line is missing from the file.
bool record_file_close(struct record_file *file);

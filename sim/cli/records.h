// The files in which `run` and `serve` record what happens.
#pragma once

#include "sim/core/error.h"

// Each is NULL if it was not asked for.
typedef struct record_paths {
    char *trace;
    char *journal;
    char *apdu_log;
} RecordPaths;

void record_paths_clear(struct record_paths *paths);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(RecordPaths, record_paths_clear)

bool records_open(const struct record_paths *paths, GError **error);
// False if a file is incomplete, which has been reported.
bool records_close(void);

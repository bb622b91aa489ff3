// The readers of one run of the simulator, as the command line sets them up.
#pragma once

#include "sim/reader.h"

enum {
    // pcscd holds no more.
    BENCH_MAX_READERS = 16
};

struct bench {
    struct sim_reader *readers[BENCH_MAX_READERS];
    unsigned count;
};

bool bench_add_reader(struct bench *bench, const char *argument, GError **error);
bool bench_add_replay(struct sim_reader *reader, const char *path, GError **error);
// Fails if a reader has not played its whole log.
bool bench_check_replays(const struct bench *bench, GError **error);
void bench_clear(struct bench *bench);
// By number or model; NULL will do if there is only one.
struct sim_reader *bench_find(const struct bench *bench, const char *name, GError **error);

// From [SLOT=]CARD. With no CARD, the one last taken from that slot goes back. A file is looked for
// from `folder`. Returns the slot.
struct sim_slot *bench_insert(struct sim_reader *reader, const char *argument, const char *folder,
                              GError **error);

// The readers of one run of the simulator, as the command line sets them up.
#pragma once

#include "sim/core/reader.h"

enum {
    // pcscd holds no more.
    MAX_SIM_READERS = 16
};

struct reader_set {
    struct sim_reader *readers[MAX_SIM_READERS];
    unsigned count;
};

bool reader_set_add_reader(struct reader_set *set, const char *argument, GError **error);
bool sim_reader_add_replay(struct sim_reader *reader, const char *path, GError **error);
// Once all readers have their cards and their logs.
void reader_set_expect_our_driver(const struct reader_set *set);
// Fails if a reader has not played its whole log.
bool reader_set_check_replays(const struct reader_set *set, GError **error);
void reader_set_clear(struct reader_set *set);
// By number or model; NULL will do if the set has a single reader.
struct sim_reader *reader_set_find(const struct reader_set *set, const char *name, GError **error);

// From [SLOT=]CARD. With no CARD, the card last taken from that slot goes back. A file is looked
// for from `folder`. Returns the slot, or fails if the model can never see such a card.
struct sim_slot *sim_reader_insert_card(struct sim_reader *reader, const char *argument,
                                        const char *folder, GError **error);
// The same for --card, which only warns of a card that the model can never see.
bool sim_reader_start_with_card(struct sim_reader *reader, const char *argument, GError **error);

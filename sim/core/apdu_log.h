// The APDUs that the readers get, with their answers, in the format of a card's script.
#pragma once

#include "sim/core/reader.h"

// As record_file_open() and record_file_close().
bool apdu_log_open(const char *path, GError **error);
bool apdu_log_close(void);
// `answer` is NULL if the slot stayed mute.
void apdu_log_add(const struct sim_slot *slot, struct bytes apdu, const struct bytes *answer);

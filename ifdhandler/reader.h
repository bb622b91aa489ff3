// A reader's first open and its last close.
#pragma once

#include "ifdhandler/reader_state.h"

// OUTCOME_NOT_OURS tells pcscd not to try another driver.
enum outcome reader_open(const char *device_name, struct reader **opened);
void reader_close(struct reader *reader);

unsigned reader_shown_count(const struct reader *reader);
// The slot that pcscd counts as `index`, or NULL.
struct slot *reader_shown_slot(struct reader *reader, unsigned index);

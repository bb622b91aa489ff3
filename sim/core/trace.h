// A record of the messages on each reader's wire, as the reader meant them: before any fault.
#pragma once

#include "sim/core/reader.h"

// As record_file_open() and record_file_close().
bool trace_open(const char *path, GError **error);
bool trace_close(void);
// `direction` is '>' towards the reader, '<' from it, and '!' for a notification.
void trace(const struct sim_reader *reader, char direction, struct bytes message);

// A record of the messages on each reader's wire, as the reader meant them: before any fault.
#pragma once

#include "sim/core/reader.h"

bool trace_open(const char *path, GError **error);
void trace_close(void);
// `direction` is '>' towards the reader, '<' from it, and '!' for a notification.
void trace(const struct sim_reader *reader, char direction, struct bytes message);

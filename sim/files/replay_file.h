// The text of a reader's log: CCID messages in hex, each after its direction and before its delay.
#pragma once

#include "sim/wires/replay.h"

// The log may name that many interfaces.
struct replay *replay_file_load(const char *path, unsigned interface_count, GError **error);

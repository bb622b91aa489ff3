// Each reader's own thread. Between commands it listens to the link, polls it where needed, probes
// empty SAM sockets, and opens the link again after a loss.
#pragma once

#include "ifdhandler/reader_state.h"

bool monitor_start(struct reader *reader);
void monitor_stop(struct reader *reader);

// Each reader's own thread. Between commands it listens to the link, polls it where needed, probes
// empty SAM sockets, and opens the link again after a loss.
#pragma once

#include "ifdhandler/reader.h"

// monitor_wake() can be called from prepare to release; the thread runs from start to stop.
bool monitor_prepare(struct reader *reader);
bool monitor_start(struct reader *reader);
void monitor_stop(struct reader *reader);
void monitor_release(struct reader *reader);

void monitor_wake(void *reader);

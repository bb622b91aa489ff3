// Each reader's own thread. It opens the link, at first and after each loss. Between commands it
// listens to the link, polls it where needed, and tries empty SAM sockets.
#pragma once

#include "ifdhandler/reader_state.h"

bool monitor_start(struct reader *reader);
// Once the link's owner is closing.
void monitor_join(struct reader *reader);

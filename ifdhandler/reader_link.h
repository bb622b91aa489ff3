// Opens and closes a reader's link, with the settings that apply to it.
#pragma once

#include "ifdhandler/reader_state.h"

// Both need the whole I/O lock, unless the monitor is not running.
enum outcome reader_connect(struct reader *reader);
void reader_disconnect(struct reader *reader);

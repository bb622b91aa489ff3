// SAM sockets often have no switch, so a SAM is there if it answers a power-up. One that has
// answered is never reset to check on it.
#pragma once

#include "ifdhandler/reader_state.h"

// These need the whole I/O lock.
// After the link has been opened. An ejected SAM stays so.
void sam_start_schedule(struct reader *reader);
// Tries each socket that has had a sign of a SAM since its last trial.
void sam_follow_signs(struct reader *reader);
// Tries one socket at most. Returns when to call again.
struct deadline sam_try_if_due(struct reader *reader);

// On an application's request. An ejected SAM stays away until one is asked for or announced.
enum outcome sam_eject(struct slot *slot);
enum outcome sam_search(struct slot *slot);

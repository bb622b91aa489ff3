// SAM sockets often have no switch, so a SAM is there if it answers a power-up. One that has
// answered is never reset to check on it.
#pragma once

#include "ifdhandler/reader_state.h"

// These two need the whole I/O lock.
// Asks about every slot, and probes each socket that the reader has begun to report a SAM in.
void reader_look_at_slots(struct reader *reader);
// Probes one socket at most. Returns when to call again.
struct deadline sam_probe_if_due(struct reader *reader);

// On an application's request. An ejected SAM stays away until one is asked for or announced.
enum outcome sam_eject(struct slot *slot);
enum outcome sam_search(struct slot *slot);

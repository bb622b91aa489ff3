// SAM sockets often have no switch, so what the reader says of them is only a hint. A SAM is there
// if it answers a power-up. One that has answered is never reset to check on it.
#pragma once

#include "ifdhandler/reader.h"

void sam_take_card_event(struct slot *slot, enum card_event event);

// Both need the turn, and do nothing if the socket is known to hold a SAM.
void sam_look_now(struct slot *slot);
// Returns when it is next due.
struct deadline sam_look_if_due(struct slot *slot);

// On an application's request. An ejected SAM stays away until one is asked for or announced.
enum outcome sam_eject(struct slot *slot);
enum outcome sam_search(struct slot *slot);

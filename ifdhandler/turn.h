// Whose turn it is to use a reader's coupler. Each slot's calls take turns with the other slots',
// as far as the reader cannot serve them at once.
#pragma once

#include "ifdhandler/reader.h"

// False, with no turn taken, if the reader is away or lacks this slot.
bool turn_take(struct slot *slot);
void turn_end(struct slot *slot);

// The whole turn keeps every slot out.
bool turn_take_whole(struct reader *reader);
// For the monitor, which also works on a reader that is away.
void turn_take_whole_regardless(struct reader *reader);
void turn_end_whole(struct reader *reader);

bool turn_is_taken(struct reader *reader);

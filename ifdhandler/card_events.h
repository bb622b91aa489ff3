// What a card's coming and going does to its slot. None of this does I/O.
#pragma once

#include "ifdhandler/reader_state.h"

// The link's card_event callback, whose context is the reader.
void card_event_take(void *context, unsigned number, enum card_event event);
// Forgets the socket's SAM, and has the monitor try the socket at once.
void slot_doubt_sam(struct slot *slot);
// Shows every slot empty, and turns calls away until the reader is connected again.
void reader_go_offline(struct reader *reader);

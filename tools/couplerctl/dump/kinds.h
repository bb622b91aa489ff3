// How each kind of card is read.
#pragma once

#include "tools/couplerctl/cards/tag.h"

// classic.c
bool read_classic(struct tag *tag, struct bytes keys);
// Adds what one key gives of the sector that starts at `first`. A wrong key is no failure.
bool read_sector(struct tag *tag, unsigned first, enum key_type type, struct bytes key);

// tags.c
bool read_type2(struct tag *tag);
bool read_iso15693(struct tag *tag);
bool read_st25tb(struct tag *tag);
bool read_other(struct tag *tag);
// Gives a Type 2 tag the size of the smallest chip that the tag can be, which is safe for writing.
bool measure_type2(struct tag *tag);
// Learns the block size, and the block count if the tag tells it.
bool measure_iso15693(struct tag *tag);

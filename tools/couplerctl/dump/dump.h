// Reads a storage card's memory into its image, as far as the card allows.
#pragma once

#include "tools/couplerctl/cards/tag.h"

// read_tag.c. `keys` holds a Classic's keys end to end.
bool read_tag(struct tag *tag, struct bytes keys);
// Whether a block is not known in full, although a card with no protection would give the block.
bool is_hole(const struct image *image, unsigned block);
unsigned count_holes(const struct image *image);

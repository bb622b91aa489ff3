// What a card's memory tells of the card, for formats that do not name the card.
#pragma once

#include "cardfile/image.h"

// Both go by check bytes, of which a single right byte is enough: dumps get edited.
bool looks_like_classic(const struct image *image);
bool looks_like_type2(const struct image *image);
// Both check bytes of the UID are right.
bool has_type2_check_bytes(const struct image *image);

// Proxmark3 saves an ST25TB's system block as one more block after the last.
bool ends_with_system_block(const struct image *image);
// Leaves out the blocks that a dump has beyond the card's own: mfoc pads a dump to 4K, and
// Proxmark3 adds the two sectors that hold the signature of a Classic EV1.
void trim_classic(struct image *image);

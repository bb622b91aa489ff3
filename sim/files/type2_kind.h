// Which Type 2 tag a dump is of.
#pragma once

#include "cardfile/source.h"
#include "sim/cards/card.h"

// By the tag's answer to GET_VERSION where the dump has the answer, and otherwise by the number of
// pages. The kind may point into the image. False, with the source's error set, if no such tag is
// simulated.
bool type2_kind_of(const struct source *source, const struct image *image, struct card_kind *kind);

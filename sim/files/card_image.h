// Between a simulated card and the image that a dump holds.
#pragma once

#include "cardfile/source.h"
#include "sim/cards/card.h"

// NULL, with the source's error set, if no such card is simulated.
struct card *card_from_image(const struct source *source, const struct image *image);
// Only the memory, in which the bytes that the image does not know keep their values.
void card_fill_from_image(struct card *card, const struct image *image);
struct image *image_of_card(const struct card *card);

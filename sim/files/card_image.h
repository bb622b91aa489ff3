// Between a simulated card and the image that a dump holds.
#pragma once

#include "cardfile/source.h"
#include "sim/cards/card.h"

// NULL, with the source's error set, if no such card is simulated.
struct card *card_from_image(const struct source *source, const struct image *image);
struct image *image_of_card(const struct card *card);

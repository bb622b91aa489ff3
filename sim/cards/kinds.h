// The kinds of card that can be named on the command line.
#pragma once

#include "sim/cards/card.h"

// NULL past the last one.
const struct card_kind *card_kind_at(size_t index);
// In either case; NULL if there is none.
const struct card_kind *card_kind_named(const char *name);
bool card_kind_takes_uid(const struct card_kind *kind, size_t uid_size);

// Cards that are nothing but blocks of memory. Each is a row in the table of kinds.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour memory_behaviour;
// The same, with its UID at the start of its memory.
extern const struct card_behaviour memory_with_uid_behaviour;
// A card that can be found, and no more.
extern const struct card_behaviour uid_only_behaviour;

// A card that holds a given NDEF message.
#pragma once

#include "sim/cards/card.h"

// From uri=URI, text=TEXT or ndef=HEX. A blank tag is formatted first.
bool card_hold_ndef(struct card *card, const char *option, GError **error);

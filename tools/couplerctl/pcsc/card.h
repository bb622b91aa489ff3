// What a card is called.
#pragma once

#include "protocol/pix.h"
#include "tools/couplerctl/pcsc/slots.h"

// Whose private card names a slot's ATRs may hold.
enum pix_dialect dialect_of(const struct pcsc_slot *slot);
// From the card's ATR. NULL for an empty slot.
const char *card_name(const struct pcsc_slot *slot);
// Asks the card in a contactless slot. Leaves `uid` empty, and says nothing, if that fails.
void fetch_uid(const struct pcsc_slot *slot, struct buffer *uid);

// The reader's end of a DESFire's native frames. Both put the answer's data, and return its status.
#pragma once

#include "sim/cards/card.h"

uint8_t desfire_send_frame(struct card *card, uint8_t code, struct bytes parameters,
                           struct buffer *out);
// In as many frames as the command and its answer take.
uint8_t desfire_exchange(struct card *card, struct bytes command, struct buffer *out);

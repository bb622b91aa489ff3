// PC/SC Part 3 on a contactless slot. The reader gets each command unchanged, unless it is known to
// lack the command or refuses it. The command is then put into the reader's own.
#pragma once

#include "readers/description.h"
#include "readers/part3/state.h"

// After the reader has been opened. All but the description must outlast `part3`.
void part3_start(struct part3 *part3, struct device *device, const struct options *options,
                 const struct coupler_description *description, struct key_ring *keys);
// After the description has changed.
void part3_find_antenna(struct part3 *part3, const struct coupler_description *description);
// Before the card is powered up or down, and after it has left.
void part3_release_card(struct part3 *part3, unsigned slot);
void part3_meet_card(struct part3 *part3, unsigned slot, struct bytes atr);

// False, with nothing sent, if the APDU is none of Part 3's business.
bool part3_transmit(struct part3 *part3, unsigned slot, struct bytes apdu, struct buffer *response,
                    enum outcome *outcome);

// After a command that went to the reader as it was, and may have loaded a key.
void part3_watch(struct part3 *part3, struct bytes command, struct bytes answer);

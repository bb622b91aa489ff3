// The DESFire's commands of ISO 7816-4, with class 00.
#pragma once

#include "sim/cards/desfire/state.h"

// Puts the response's data, and returns the status word.
uint16_t desfire_take_iso_command(struct desfire *desfire, const struct apdu *apdu,
                                  struct buffer *out);

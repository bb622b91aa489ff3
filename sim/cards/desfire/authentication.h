// Mutual authentication with the commands of ISO 7816-4. Each returns the status word.
#pragma once

#include "sim/cards/desfire/state.h"

uint16_t desfire_get_challenge(struct desfire *desfire, const struct apdu *apdu,
                               struct buffer *out);
uint16_t desfire_external_authenticate(struct desfire *desfire, const struct apdu *apdu);
uint16_t desfire_internal_authenticate(struct desfire *desfire, const struct apdu *apdu,
                                       struct buffer *out);

// MIFARE DESFire EV1. NXP does not publish its data sheet, so the protocol is that which
// libfreefare and Proxmark3 speak.
#pragma once

#include "cardfile/desfire.h"
#include "sim/cards/card.h"

extern const struct card_behaviour desfire_behaviour;

bool is_desfire(const struct card *card);
// What has been committed. A change to it needs card_reset().
struct desfire_content *desfire_content_of(const struct card *card);

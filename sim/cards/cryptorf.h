// Atmel CryptoRF, without authentication or encryption. Its blocks are single bytes, counted from
// the start of the user zone that is selected.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour cryptorf_behaviour;

struct cryptorf_details {
    unsigned zone_size;
    uint8_t transport_password[3];
};

bool is_cryptorf(const struct card *card);

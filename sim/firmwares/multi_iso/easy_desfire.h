// EasyDESFire mode (manual 6.6, 7.5): the application sends wrapped commands in the clear, and the
// reader does the cryptography and the chaining of frames, with keys from its own store.
#pragma once

#include "sim/cards/card.h"
#include "sim/cards/desfire/cipher.h"

enum {
    EASY_DESFIRE_KEYS = 8,
};

// In the order of Load Keys (manual 5.2.3).
struct easy_desfire_key {
    uint8_t aid[DESFIRE_AID_SIZE];
    uint8_t number_on_card;
    uint8_t value[DESFIRE_MAX_KEY_SIZE];
};

// What the reader knows of the card, until the card is next powered.
struct easy_desfire {
    uint8_t aid[DESFIRE_AID_SIZE];
    bool is_authenticated;
    uint8_t key_number;
    struct desfire_chain session;
};

// Whether the reader takes this APDU for this card on itself.
bool easy_desfire_takes(const struct card *card, struct bytes apdu);
// Puts the response's data, and returns the status word.
uint16_t easy_desfire_run(struct easy_desfire *activation, const struct easy_desfire_key *keys,
                          struct card *card, struct bytes bytes, struct buffer *out);

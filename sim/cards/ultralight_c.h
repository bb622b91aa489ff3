// The three-pass 3DES authentication of MIFARE Ultralight C.
#pragma once

#include "sim/cards/card.h"

enum {
    ULTRALIGHT_C_FIRST_GUARDED_PAGE = 0x2A,
    ULTRALIGHT_C_GUARD_MODE_PAGE = 0x2B,
    ULTRALIGHT_C_KEY_PAGE = 0x2C,
    ULTRALIGHT_C_KEY_SIZE = 16,
};

// A key that is written counts from the next reset.
void ultralight_c_load_key(struct card *card);
void ultralight_c_put_challenge(struct card *card, struct buffer *answer);
bool ultralight_c_take_response(struct card *card, struct bytes response, struct buffer *answer);

// For a reader that runs all three passes itself.
bool ultralight_c_authenticate(struct card *card, const uint8_t *key);

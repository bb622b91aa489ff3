// What the trailer of a MIFARE Classic's sector allows (NXP MF1S70YYX_V1, section 8.7).
#pragma once

#include "support/bytes.h"

enum key_set {
    BY_NO_KEY = 0,
    BY_KEY_A = 1 << 0,
    BY_KEY_B = 1 << 1,
    BY_EITHER_KEY = BY_KEY_A | BY_KEY_B,
};

// Each bit is stored twice, once inverted. A sector in which the two disagree is lost for good.
bool access_bits_are_valid(struct bytes trailer);
// Then key A reads key B, and key B opens nothing.
bool key_b_is_data(struct bytes trailer);
enum key_set who_writes_data(struct bytes trailer, unsigned block);
enum key_set who_writes_keys(struct bytes trailer);
enum key_set who_writes_access_bits(struct bytes trailer);

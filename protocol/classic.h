// The layout of a MIFARE Classic's memory (NXP MF1S70YYX_V1, section 8.6).
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    CLASSIC_BLOCK_SIZE = 16,
    CLASSIC_KEY_SIZE = 6,
    CLASSIC_MAX_SECTORS = 40,
    // A sector's trailer starts with key A.
    CLASSIC_ACCESS_BITS_OFFSET = 6,
    CLASSIC_KEY_B_OFFSET = 10,
};

unsigned classic_sector_of(unsigned block);
unsigned classic_first_block(unsigned sector);
// The first and the last block of the sector that holds `block`.
unsigned classic_sector_start(unsigned block);
unsigned classic_trailer(unsigned block);
// Each access bit is stored twice in the three bytes, once inverted.
bool classic_access_bits_are_sound(const uint8_t *bytes);

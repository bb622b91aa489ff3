#include "protocol/classic.h"

// The first 32 sectors have 4 blocks each, and the rest have 16.
enum {
    SMALL_SECTORS = 32,
    FIRST_LARGE_BLOCK = 4 * SMALL_SECTORS,
};

unsigned classic_sector_of(unsigned block)
{
    return block < FIRST_LARGE_BLOCK ? block / 4 : SMALL_SECTORS + (block - FIRST_LARGE_BLOCK) / 16;
}

unsigned classic_first_block(unsigned sector)
{
    return sector < SMALL_SECTORS ? 4 * sector : FIRST_LARGE_BLOCK + 16 * (sector - SMALL_SECTORS);
}

unsigned classic_sector_start(unsigned block)
{
    return classic_first_block(classic_sector_of(block));
}

unsigned classic_trailer(unsigned block)
{
    return classic_first_block(classic_sector_of(block) + 1) - 1;
}

bool classic_access_bits_are_sound(const uint8_t *bytes)
{
    unsigned inverted = bytes[0] | (bytes[1] & 0x0FU) << 8;
    unsigned plain = bytes[1] >> 4 | (unsigned)bytes[2] << 4;
    return (inverted ^ plain) == 0xFFF;
}

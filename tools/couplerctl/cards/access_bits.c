#include "tools/couplerctl/cards/access_bits.h"

#include "protocol/classic.h"

enum {
    TRAILER_GROUP = 3
};

// The conditions of tables 7 and 8, by their bits C1, C2 and C3.
enum condition {
    C000,
    C001,
    C010,
    C011,
    C100,
    C101,
    C110,
    C111,
    CONDITION_COUNT
};

// Each has one bit for each group of blocks.
struct nibbles {
    unsigned c1, c2, c3;
};

static struct nibbles plain_nibbles(struct bytes trailer)
{
    const uint8_t *bits = trailer.data + CLASSIC_ACCESS_BITS_OFFSET;
    return (struct nibbles){.c1 = bits[1] >> 4, .c2 = bits[2] & 0x0FU, .c3 = bits[2] >> 4};
}

bool access_bits_are_valid(struct bytes trailer)
{
    const uint8_t *bits = trailer.data + CLASSIC_ACCESS_BITS_OFFSET;
    struct nibbles plain = plain_nibbles(trailer);
    return (bits[0] ^ (plain.c2 << 4 | plain.c1)) == 0xFF && ((bits[1] & 0x0F) ^ plain.c3) == 0x0F;
}

static enum condition condition_of(struct bytes trailer, unsigned group)
{
    struct nibbles plain = plain_nibbles(trailer);
    return (plain.c1 >> group & 1) << 2 | (plain.c2 >> group & 1) << 1 | (plain.c3 >> group & 1);
}

bool key_b_is_data(struct bytes trailer)
{
    return condition_of(trailer, TRAILER_GROUP) <= C010;
}

enum key_set who_writes_data(struct bytes trailer, unsigned block)
{
    static const enum key_set writers[CONDITION_COUNT] = {
        [C000] = BY_EITHER_KEY, [C011] = BY_KEY_B, [C100] = BY_KEY_B, [C110] = BY_KEY_B};
    unsigned start = classic_sector_start(block);
    unsigned blocks_in_group = (classic_trailer(block) - start) / TRAILER_GROUP;
    enum key_set keys = writers[condition_of(trailer, (block - start) / blocks_in_group)];
    return key_b_is_data(trailer) ? keys & BY_KEY_A : keys;
}

enum key_set who_writes_keys(struct bytes trailer)
{
    static const enum key_set writers[CONDITION_COUNT] = {
        [C000] = BY_KEY_A, [C001] = BY_KEY_A, [C011] = BY_KEY_B, [C100] = BY_KEY_B};
    return writers[condition_of(trailer, TRAILER_GROUP)];
}

enum key_set who_writes_access_bits(struct bytes trailer)
{
    static const enum key_set writers[CONDITION_COUNT] = {
        [C001] = BY_KEY_A, [C011] = BY_KEY_B, [C101] = BY_KEY_B};
    return writers[condition_of(trailer, TRAILER_GROUP)];
}

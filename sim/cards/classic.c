#include "sim/cards/classic.h"

#include <string.h>

// Which keys may do a thing.
enum keys {
    NEVER = 0,
    A = 1,
    B = 2,
    AB = A | B,
};

struct classic_state {
    enum keys key; // NEVER until an authentication
    unsigned trailer;
    bool is_halted;
    bool halts_after_wrong_key; // outlasts a reset
};

// Both are indexed by the access bits C1 C2 C3, as one number.
static const struct data_rights {
    enum keys read, write, increment, decrement;
} data_rights[] = {
    {.read = AB, .write = AB, .increment = AB, .decrement = AB},
    {.read = AB, .write = NEVER, .increment = NEVER, .decrement = AB},
    {.read = AB, .write = NEVER, .increment = NEVER, .decrement = NEVER},
    {.read = B, .write = B, .increment = NEVER, .decrement = NEVER},
    {.read = AB, .write = B, .increment = NEVER, .decrement = NEVER},
    {.read = B, .write = NEVER, .increment = NEVER, .decrement = NEVER},
    {.read = AB, .write = B, .increment = B, .decrement = AB},
    {.read = NEVER, .write = NEVER, .increment = NEVER, .decrement = NEVER},
};

static const struct trailer_rights {
    enum keys write_keys, write_access_bits, read_key_b;
} trailer_rights[] = {
    {.write_keys = A, .write_access_bits = NEVER, .read_key_b = A},
    {.write_keys = A, .write_access_bits = A, .read_key_b = A},
    {.write_keys = NEVER, .write_access_bits = NEVER, .read_key_b = A},
    {.write_keys = B, .write_access_bits = B, .read_key_b = NEVER},
    {.write_keys = B, .write_access_bits = NEVER, .read_key_b = NEVER},
    {.write_keys = NEVER, .write_access_bits = B, .read_key_b = NEVER},
    {.write_keys = NEVER, .write_access_bits = NEVER, .read_key_b = NEVER},
    {.write_keys = NEVER, .write_access_bits = NEVER, .read_key_b = NEVER},
};

bool is_classic(const struct card *card)
{
    return card->kind.behaviour == &classic_behaviour;
}

static const uint8_t *access_bytes(const struct card *card, unsigned block)
{
    return card_block(card, classic_trailer(block)) + CLASSIC_ACCESS_BITS_OFFSET;
}

static unsigned access_bits(const struct card *card, unsigned block)
{
    const uint8_t *bytes = access_bytes(card, block);
    // In a sector of 16 blocks, five data blocks share their access bits.
    unsigned start = classic_sector_start(block);
    unsigned group = (block - start) / ((classic_trailer(block) - start) / 3);
    return (bytes[1] >> (4 + group) & 1U) << 2 | (bytes[2] >> group & 1U) << 1 |
           (bytes[2] >> (4 + group) & 1U);
}

static struct trailer_rights rights_of_trailer(const struct card *card, unsigned block)
{
    return trailer_rights[access_bits(card, classic_trailer(block))];
}

static enum card_result check(struct card *card, unsigned block, enum keys allowed)
{
    struct classic_state *state = card->state;
    if (state->key == NEVER || state->trailer != classic_trailer(block)) {
        state->key = NEVER;
        return CARD_NOT_AUTHENTICATED;
    }
    // A key B that can be read is only data.
    bool is_void = state->key == B && rights_of_trailer(card, block).read_key_b != NEVER;
    // A sector whose access bits disagree with their inverses is lost for good.
    if (state->key & allowed && !is_void &&
        classic_access_bits_are_sound(access_bytes(card, block)))
        return CARD_OK;
    state->key = NEVER; // a card that has refused something has to be selected again
    return CARD_DENIED;
}

void classic_halt_after_wrong_key(struct card *card)
{
    ((struct classic_state *)card->state)->halts_after_wrong_key = true;
}

enum card_result classic_authenticate(struct card *card, unsigned block, uint8_t key_type,
                                      const uint8_t *key)
{
    if (!is_classic(card))
        return CARD_UNSUPPORTED;
    struct classic_state *state = card->state;
    state->key = NEVER;
    if (block >= card->kind.block_count)
        return CARD_NO_SUCH_BLOCK;
    size_t offset = key_type == CLASSIC_KEY_B ? CLASSIC_KEY_B_OFFSET : 0;
    if (state->is_halted || !card_knows(card, classic_trailer(block), offset, CLASSIC_KEY_SIZE) ||
        memcmp(key, card_block(card, classic_trailer(block)) + offset, CLASSIC_KEY_SIZE) != 0) {
        state->is_halted = state->halts_after_wrong_key;
        return CARD_DENIED;
    }
    state->key = key_type == CLASSIC_KEY_B ? B : A;
    state->trailer = classic_trailer(block);
    return CARD_OK;
}

static enum card_result read_block(struct card *card, unsigned block, struct buffer *out)
{
    bool is_trailer = block == classic_trailer(block);
    enum card_result result =
        check(card, block, is_trailer ? AB : data_rights[access_bits(card, block)].read);
    if (result != CARD_OK || !is_trailer)
        return result == CARD_OK ? plain_read(card, block, out) : result;

    const struct classic_state *state = card->state;
    bool shows_key_b = state->key & rights_of_trailer(card, block).read_key_b;
    if (!card_knows(card, block, CLASSIC_ACCESS_BITS_OFFSET,
                    shows_key_b ? 4 + CLASSIC_KEY_SIZE : 4))
        return CARD_DENIED;
    put_zeros(out, CLASSIC_KEY_SIZE);
    put_bytes(out, bytes_of(access_bytes(card, block), shows_key_b ? 4 + CLASSIC_KEY_SIZE : 4));
    put_zeros(out, shows_key_b ? 0 : CLASSIC_KEY_SIZE);
    return CARD_OK;
}

static enum card_result write_block(struct card *card, unsigned block, struct bytes data)
{
    if (block != classic_trailer(block)) {
        enum card_result result =
            check(card, block, block == 0 ? NEVER : data_rights[access_bits(card, block)].write);
        return result == CARD_OK ? plain_write(card, block, data) : result;
    }

    struct trailer_rights rights = rights_of_trailer(card, block);
    enum card_result result = check(card, block, rights.write_keys | rights.write_access_bits);
    enum keys key = ((const struct classic_state *)card->state)->key;
    for (size_t i = 0; i < CLASSIC_BLOCK_SIZE && result == CARD_OK; i++) {
        bool is_key = i < CLASSIC_ACCESS_BITS_OFFSET || i >= CLASSIC_KEY_B_OFFSET;
        if (key & (is_key ? rights.write_keys : rights.write_access_bits)) {
            card_block(card, block)[i] = data.data[i];
            card_unknown(card, block)[i] = false;
        }
    }
    return result;
}

void classic_put_value_block(struct buffer *out, uint32_t value, uint8_t address)
{
    put_le32(out, value);
    put_le32(out, ~value);
    put_le32(out, value);
    put_bytes(out, BYTES(address, (uint8_t)~address, address, (uint8_t)~address));
}

bool classic_parse_value_block(struct bytes block, uint32_t *value)
{
    struct cursor cursor = cursor_on(block);
    *value = take_le32(&cursor);
    take_bytes(&cursor, 8);
    struct buffer expected = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    classic_put_value_block(&expected, *value, take_u8(&cursor));
    return bytes_equal(block, buffer_bytes(&expected));
}

static enum card_result check_value_access(struct card *card, unsigned block, bool increments)
{
    if (block >= card->kind.block_count)
        return CARD_NO_SUCH_BLOCK;
    struct data_rights rights = data_rights[access_bits(card, block)];
    bool holds_data = block != 0 && block != classic_trailer(block);
    return check(card, block,
                 !holds_data  ? NEVER
                 : increments ? rights.increment
                              : rights.decrement);
}

enum card_result classic_change_value(struct card *card, enum classic_operation operation,
                                      unsigned source, uint32_t amount, unsigned target)
{
    if (!is_classic(card))
        return CARD_UNSUPPORTED;
    enum card_result result = check_value_access(card, source, operation == CLASSIC_INCREMENT);
    if (result == CARD_OK)
        result = check_value_access(card, target, false);
    if (result != CARD_OK)
        return result;

    uint32_t stored = 0;
    const uint8_t *block = card_block(card, source);
    bool is_value = classic_parse_value_block(bytes_of(block, CLASSIC_BLOCK_SIZE), &stored);
    int64_t change = operation == CLASSIC_RESTORE ? 0 : amount & INT32_MAX;
    int64_t value = (int32_t)stored + (operation == CLASSIC_DECREMENT ? -change : change);
    if (!is_value || value < INT32_MIN || value > INT32_MAX)
        return check(card, source, NEVER);

    struct buffer changed = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    classic_put_value_block(&changed, (uint32_t)value, block[12]);
    return plain_write(card, target, buffer_bytes(&changed));
}

// As delivered: every key is FF FF FF FF FF FF, and key A may do everything.
static void format(struct card *card)
{
    struct buffer first = buffer_on(card->memory, CLASSIC_BLOCK_SIZE);
    put_bytes(&first, card_uid(card));
    if (card->uid_size == 4)
        put_u8(&first, bytes_xor(card_uid(card)));
    put_u8(&first, card->kind.sak);
    put_le16(&first, card->kind.atqa);

    for (unsigned block = 0; block < card->kind.block_count; block = classic_trailer(block) + 1) {
        uint8_t *trailer = card_block(card, classic_trailer(block));
        memset(trailer, 0xFF, CLASSIC_BLOCK_SIZE);
        memcpy(trailer + CLASSIC_ACCESS_BITS_OFFSET, (uint8_t[]){0xFF, 0x07, 0x80, 0x69}, 4);
    }
}

static void reset(struct card *card)
{
    struct classic_state *state = card->state;
    state->key = NEVER;
    state->is_halted = false;
}

const struct card_behaviour classic_behaviour = {
    .state_size = sizeof(struct classic_state),
    .format = format,
    .reset = reset,
    .read = read_block,
    .write = write_block,
};

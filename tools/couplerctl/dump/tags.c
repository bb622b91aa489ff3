// Reads the cards that take no key. An ATR does not tell their size, and a card refuses a protected
// block just as a missing block.
#include "protocol/apdu.h"
#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/text/output.h"

enum {
    MOST_BLOCKS = 2048,
    LARGEST_BLOCK = IMAGE_MAX_SIZE / MOST_BLOCKS,
    CAPABILITY_PAGE = 3,
    NDEF_MAGIC = 0xE1,
    ULTRALIGHT_C_PAGES = 48,
    SHORT_ADDRESSES = 256,
    BYTES_IN_A_ROW = 8,
};

// The Type 2 chips, by size.
static const struct chip {
    unsigned pages;
    unsigned readable;   // when nothing is protected
    uint8_t ndef_size;   // in the capability container
    bool ends_in_secret; // the last two pages hold a password, and read as zeros
} chips[] = {
    {16, 16, 0x06, false},  // Ultralight
    {20, 20, 0x06, true},   // Ultralight EV1, NTAG210
    {38, 38, 0x10, false},  // my-d move
    {41, 41, 0x10, true},   // Ultralight EV1, NTAG212
    {42, 42, 0x12, false},  // NTAG203
    {48, 44, 0x12, false},  // Ultralight C
    {45, 45, 0x12, true},   // NTAG213
    {135, 135, 0x3E, true}, // NTAG215
    {231, 231, 0x6D, true}, // NTAG216
};

// The count that a card has at least, if its last readable block is just before `readable`.
typedef unsigned size_guess(const struct image *image, unsigned readable);

static bool read_until_the_end(struct connection *connection, unsigned limit, size_guess *guess,
                               struct image *image)
{
    unsigned readable = 0;
    for (unsigned block = 0; block < limit; block++) {
        progress_show("Block %u", block);
        if (!read_binary(connection, block, image->block_size))
            return false;
        image_fill(image, block, 0, connection->answer);
        if (connection->answer.size > 0)
            readable = block + 1;
        else if (block >= guess(image, readable))
            break;
    }
    image->block_count = guess(image, readable);
    return true;
}

static unsigned as_told_or_read(const struct image *image, unsigned readable)
{
    return MAX(image->block_count, readable);
}

// A chip that ends just there; or else the protected chip that the capability container suggests.
static const struct chip *likeliest_chip(const struct image *image, unsigned readable)
{
    const uint8_t *container = image_block(image, CAPABILITY_PAGE).data;
    uint8_t ndef_size = container[0] == NDEF_MAGIC ? container[2] : 0;
    const struct chip *guess = NULL;
    for (const struct chip *chip = chips; chip < chips + COUNT_OF(chips); chip++) {
        if (chip->pages < image->block_count || chip->ndef_size < ndef_size)
            continue;
        if (chip->readable == readable)
            return chip;
        bool can_protect = chip->ends_in_secret || chip->pages == image->block_count;
        if (guess == NULL && can_protect && chip->readable > readable)
            guess = chip;
    }
    return guess;
}

static unsigned type2_size(const struct image *image, unsigned readable)
{
    const struct chip *chip = likeliest_chip(image, readable);
    return chip != NULL ? chip->pages : readable;
}

bool read_type2(struct connection *connection, bool is_ultralight_c, struct image *image)
{
    image->block_size = IMAGE_PAGE_SIZE;
    image->block_count = is_ultralight_c ? ULTRALIGHT_C_PAGES : 0;
    if (!read_until_the_end(connection, SHORT_ADDRESSES, type2_size, image))
        return false;
    for (const struct chip *chip = chips; chip < chips + COUNT_OF(chips); chip++)
        if (chip->pages == image->block_count && chip->ends_in_secret)
            for (unsigned page = chip->pages - 2; page < chip->pages; page++)
                if (bytes_equal(image_block(image, page), BYTES(0, 0, 0, 0)))
                    image_forget(image, page, 0, IMAGE_PAGE_SIZE);
    return true;
}

static unsigned st25tb_size(const struct image *image, unsigned readable)
{
    (void)image;
    return readable > 64 ? 128 : readable > 16 ? 64 : 16;
}

bool read_st25tb(struct connection *connection, struct image *image)
{
    image->block_size = IMAGE_PAGE_SIZE;
    return read_until_the_end(connection, 128, st25tb_size, image);
}

static void take_system_information(struct bytes information, struct image *image)
{
    enum {
        HAS_DSFID = 0x01,
        HAS_AFI = 0x02,
        HAS_MEMORY_SIZE = 0x04,
    };
    struct cursor cursor = cursor_on(information);
    uint8_t flags = take_u8(&cursor);
    take_bytes(&cursor, 8U + (flags & HAS_DSFID ? 1 : 0) + (flags & HAS_AFI ? 1 : 0));
    unsigned count = take_u8(&cursor) + 1U;
    size_t size = (take_u8(&cursor) & 0x1FU) + 1;
    if (flags & HAS_MEMORY_SIZE && !cursor.overrun) {
        image->block_count = count;
        image->block_size = size;
    }
}

// With no length given, most readers answer with one block. The others refuse less than a block.
// Block 0 can be special.
static bool learn_block_size(struct connection *connection, struct image *image, bool *may_go_on)
{
    static const size_t lengths[] = {0, 1, 2, 4, 8, 16};
    for (size_t i = 0; i < COUNT_OF(lengths) && image->block_size == 0; i++) {
        if (!read_binary(connection, 1, lengths[i]))
            return false;
        image->block_size = connection->answer.size;
    }
    *may_go_on = true;
    return (image->block_size > 0 && image->block_size <= LARGEST_BLOCK) ||
           fail("this reader reads no block of this card (%s)", image->card_name);
}

bool read_iso15693(struct connection *connection, struct image *image, bool *may_go_on)
{
    struct bytes question = connection->controls->get_system_information;
    if (question.size > 0 && !transmit(connection, question))
        return false;
    if (question.size > 0 && response_status(connection->answer) == SW_SUCCESS)
        take_system_information(response_data(connection->answer), image);
    if (image->block_count > 0)
        return read_until_the_end(connection, image->block_count, as_told_or_read, image);
    return learn_block_size(connection, image, may_go_on) &&
           read_until_the_end(connection, MOST_BLOCKS, as_told_or_read, image);
}

// Some readers take only whole rows beyond a Topaz's first segment, and others only single bytes.
static bool read_row(struct connection *connection, unsigned number, struct image *image)
{
    if (!read_binary(connection, number * BYTES_IN_A_ROW, BYTES_IN_A_ROW))
        return false;
    image_fill(image, number, 0, connection->answer);
    for (unsigned i = 0; i < BYTES_IN_A_ROW && !image_knows(image, number, i); i++) {
        if (!read_binary(connection, number * BYTES_IN_A_ROW + i, 1))
            return false;
        image_fill(image, number, i, connection->answer);
    }
    return true;
}

static bool read_rows(struct connection *connection, struct image *image)
{
    image->block_size = BYTES_IN_A_ROW;
    for (; image->block_count < MOST_BLOCKS; image->block_count++) {
        progress_show("Block %u", image->block_count);
        if (!read_row(connection, image->block_count, image))
            return false;
        if (image_known_bytes(image, image->block_count, 1) == 0)
            break;
    }
    return true;
}

bool read_other(struct connection *connection, struct image *image, bool *may_go_on)
{
    if (!learn_block_size(connection, image, may_go_on))
        return false;
    return image->block_size == 1
               ? read_rows(connection, image)
               : read_until_the_end(connection, SHORT_ADDRESSES, as_told_or_read, image);
}

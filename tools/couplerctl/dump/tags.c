// Reads the cards that take no key. An ATR does not tell their size, and a card refuses a protected
// block just as a missing block.
#include "cardfile/type2_chip.h"
#include "protocol/apdu.h"
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/frames.h"
#include "tools/couplerctl/dump/kinds.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/progress_bar.h"

enum {
    MOST_BLOCKS = 2048,
    LARGEST_BLOCK = IMAGE_MAX_SIZE / MOST_BLOCKS,
    NDEF_MAGIC = 0xE1,
    SHORT_ADDRESSES = 256,
    BYTES_IN_A_ROW = 8,
};

// The count that a card has at least, if its last readable block is just before `readable`.
typedef unsigned size_guess(const struct image *image, unsigned readable);

static bool read_until_the_end(struct connection *connection, unsigned limit, size_guess *guess,
                               struct image *image)
{
    unsigned readable = 0;
    for (unsigned block = 0; block < limit; block++) {
        progress_bar_show("Reading blocks", block, image->block_count);
        if (image_known_bytes(image, block, 1) > 0) { // as is a password that the tag has taken
            readable = block + 1;
            continue;
        }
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
static unsigned type2_size(const struct image *image, unsigned readable)
{
    const uint8_t *container = image_block(image, TYPE2_CAPABILITY_PAGE).data;
    uint8_t ndef_size = container[0] == NDEF_MAGIC ? container[2] : 0;
    const struct type2_chip *guess = NULL;
    const struct type2_chip *chip = NULL;
    for (size_t i = 0; (chip = type2_chip_at(i)) != NULL; i++) {
        if (chip->ndef_size < ndef_size)
            continue;
        if (type2_readable_pages(chip) == readable)
            return chip->pages;
        if (guess == NULL && chip->has_password && chip->pages > readable)
            guess = chip;
    }
    return guess != NULL ? guess->pages : readable;
}

bool read_type2(struct tag *tag)
{
    struct image *image = tag->image;
    bool is_read =
        tag->has_told_size
            ? read_until_the_end(tag->connection, image->block_count, as_told_or_read, image)
            : read_until_the_end(tag->connection, TYPE2_MAX_PAGES, type2_size, image);
    for (unsigned page = 0; page < image->block_count; page++)
        if (is_secret_page(image, page) && bytes_equal(image_block(image, page), BYTES(0, 0, 0, 0)))
            image_forget(image, page, 0, IMAGE_PAGE_SIZE);
    if (is_read)
        wake_type2(tag->connection);
    return is_read;
}

bool measure_type2(struct tag *tag)
{
    struct image *image = tag->image;
    if (tag->has_told_size)
        return true;
    if (!read_until_the_end(tag->connection, TYPE2_MAX_PAGES, as_told_or_read, image))
        return false;
    wake_type2(tag->connection);
    unsigned readable = image->block_count;
    const struct type2_chip *chip = NULL;
    for (size_t i = 0; (chip = type2_chip_at(i)) != NULL; i++)
        if (type2_readable_pages(chip) == readable)
            image->block_count = chip->pages;
    return true;
}

static unsigned st25tb_size(const struct image *image, unsigned readable)
{
    (void)image;
    return readable > 64 ? 128 : readable > 16 ? 64 : 16;
}

bool read_st25tb(struct tag *tag)
{
    return read_until_the_end(tag->connection, 128, st25tb_size, tag->image);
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
static bool learn_block_size(struct tag *tag)
{
    struct connection *connection = tag->connection;
    struct image *image = tag->image;
    static const size_t lengths[] = {0, 1, 2, 4, 8, 16};
    for (size_t i = 0; i < COUNT_OF(lengths) && image->block_size == 0; i++) {
        if (!read_binary(connection, 1, lengths[i]))
            return false;
        image->block_size = connection->answer.size;
    }
    tag->may_go_on = true;
    return (image->block_size > 0 && image->block_size <= LARGEST_BLOCK) ||
           fail("this reader reads no block of this card (%s)", image->card_name);
}

bool measure_iso15693(struct tag *tag)
{
    struct connection *connection = tag->connection;
    struct bytes question = connection->controls->get_system_information;
    if (question.size > 0 && !transmit(connection, question))
        return false;
    if (question.size > 0 && response_status(connection->answer) == SW_SUCCESS)
        take_system_information(response_data(connection->answer), tag->image);
    tag->has_told_size = tag->image->block_count > 0;
    return tag->has_told_size || learn_block_size(tag);
}

bool read_iso15693(struct tag *tag)
{
    return measure_iso15693(tag) &&
           read_until_the_end(tag->connection,
                              tag->has_told_size ? tag->image->block_count : MOST_BLOCKS,
                              as_told_or_read, tag->image);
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
        progress_bar_show("Reading blocks", image->block_count, 0);
        if (!read_row(connection, image->block_count, image))
            return false;
        if (image_known_bytes(image, image->block_count, 1) == 0)
            break;
    }
    return true;
}

bool read_other(struct tag *tag)
{
    if (!learn_block_size(tag))
        return false;
    return tag->image->block_size == 1
               ? read_rows(tag->connection, tag->image)
               : read_until_the_end(tag->connection, SHORT_ADDRESSES, as_told_or_read, tag->image);
}

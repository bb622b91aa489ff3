#include "cardfile/recognise.h"

#include "protocol/classic.h"

enum {
    MINI_BLOCKS = 20,
    BLOCKS_OF_1K = 64,
    BLOCKS_WITH_SIGNATURE = 72,
    BLOCKS_OF_4K = 256,
    CASCADE_TAG = 0x88,
    NDEF_MAGIC = 0xE1,
};

// Zeros have a right check byte too, and tell nothing.
static bool has_check_byte(const uint8_t *uid)
{
    return bytes_xor(bytes_of(uid, 5)) == 0 && !bytes_equal(bytes_of(uid, 4), BYTES(0, 0, 0, 0));
}

bool looks_like_classic(const struct image *image)
{
    for (unsigned block = 0; block < image->block_count; block++)
        if (block == classic_trailer(block) &&
            classic_access_bits_are_sound(image_block(image, block).data +
                                          CLASSIC_ACCESS_BITS_OFFSET))
            return true;
    return has_check_byte(image->data);
}

bool looks_like_type2(const struct image *image)
{
    return bytes_xor(image_block(image, 0)) == CASCADE_TAG ||
           has_check_byte(image_block(image, 1).data) ||
           image_block(image, 3).data[0] == NDEF_MAGIC;
}

bool has_type2_check_bytes(const struct image *image)
{
    return bytes_xor(image_block(image, 0)) == CASCADE_TAG &&
           has_check_byte(image_block(image, 1).data);
}

bool ends_with_system_block(const struct image *image)
{
    unsigned count = image->block_count - 1;
    return image->block_size == IMAGE_PAGE_SIZE && (count == 16 || count == 64 || count == 128);
}

// NXP AN10833. 0 unless the SAK in block 0 is that of a Mini or a 1K.
static unsigned blocks_by_sak(const struct image *image)
{
    uint8_t sak = image->data[image->uid.size == 7 ? 7 : 5];
    return sak == 0x09                                   ? MINI_BLOCKS
           : bytes_contain(BYTES(0x08, 0x28, 0x88), sak) ? BLOCKS_OF_1K
                                                         : 0;
}

static bool is_blank_from(const struct image *image, unsigned block)
{
    struct bytes rest = bytes_after(image_memory(image), (size_t)block * CLASSIC_BLOCK_SIZE);
    for (size_t i = 0; i < rest.size; i++)
        if (rest.data[i] != 0)
            return false;
    return true;
}

// A card whose block 0 has been rewritten can have more memory than its SAK says, so only blank
// blocks go.
void trim_classic(struct image *image)
{
    unsigned count = blocks_by_sak(image);
    bool is_padded = count != 0 &&
                     (image->block_count == BLOCKS_OF_1K || image->block_count == BLOCKS_OF_4K) &&
                     is_blank_from(image, count == BLOCKS_OF_1K ? BLOCKS_WITH_SIGNATURE : count);
    if (image->block_count == BLOCKS_WITH_SIGNATURE)
        image->block_count = BLOCKS_OF_1K;
    else if (is_padded)
        image->block_count = count;
}

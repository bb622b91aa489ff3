#include "cardfile/type2_chip.h"

enum {
    FIRST_DYNAMIC_PAGE = 16
};

#define PASSWORD .secret_pages = 2, .has_password = true
#define LOCKS(bits, pages) .lock_bits = (bits), .pages_per_lock_bit = (pages)

static const struct type2_chip chips[] = {
    // Ultralight; Ultralight EV1 and NTAG210
    {.pages = 16, .user_end = 16, .ndef_size = 0x06},
    {.pages = 20, .user_end = 16, .ndef_size = 0x06, PASSWORD},
    // my-d move; Ultralight EV1 and NTAG212
    {.pages = 38, .user_end = 36, .ndef_size = 0x10, LOCKS(0xFFFF, 1)},
    {.pages = 41, .user_end = 36, .ndef_size = 0x10, LOCKS(0x03FF, 2), PASSWORD},
    // NTAG203; Ultralight C
    {.pages = 42, .user_end = 40, .ndef_size = 0x12, LOCKS(0x00EE, 4)},
    {.pages = 48, .user_end = 40, .ndef_size = 0x12, LOCKS(0x00EE, 4), .secret_pages = 4},
    // NTAG213, NTAG215 and NTAG216
    {.pages = 45, .user_end = 40, .ndef_size = 0x12, LOCKS(0x0FFF, 2), PASSWORD},
    {.pages = 135, .user_end = 130, .ndef_size = 0x3E, LOCKS(0x00FF, 16), PASSWORD},
    {.pages = 231, .user_end = 226, .ndef_size = 0x6D, LOCKS(0x3FFF, 16), PASSWORD},
};

const struct type2_chip *type2_chip_at(size_t index)
{
    return index < COUNT_OF(chips) ? &chips[index] : NULL;
}

const struct type2_chip *type2_chip_with(unsigned pages)
{
    for (size_t i = 0; i < COUNT_OF(chips); i++)
        if (chips[i].pages == pages)
            return &chips[i];
    return NULL;
}

unsigned type2_readable_pages(const struct type2_chip *chip)
{
    return chip->has_password ? chip->pages : chip->pages - chip->secret_pages;
}

static unsigned bits_at(const struct image *image, unsigned page, size_t offset)
{
    struct cursor cursor = cursor_on(bytes_after(image_block(image, page), offset));
    return take_le16(&cursor);
}

bool type2_page_is_locked(const struct image *image, const struct type2_chip *chip, unsigned page)
{
    if (page < FIRST_DYNAMIC_PAGE)
        return page >= TYPE2_CAPABILITY_PAGE && bits_at(image, TYPE2_LOCK_PAGE, 2) >> page & 1;
    if (chip == NULL || page >= chip->user_end)
        return false;
    unsigned first = FIRST_DYNAMIC_PAGE;
    for (unsigned bit = 1; bit <= chip->lock_bits; bit <<= 1) {
        if (!(chip->lock_bits & bit))
            continue;
        first += chip->pages_per_lock_bit;
        if (page < first)
            return bits_at(image, chip->user_end, 0) & bit;
    }
    return false;
}

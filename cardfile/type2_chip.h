// The Type 2 chips whose memory layout is known, from their data sheets.
#pragma once

#include "cardfile/image.h"

enum {
    TYPE2_LOCK_PAGE = 2,
    TYPE2_CAPABILITY_PAGE = 3,
    TYPE2_FIRST_USER_PAGE = 4,
    TYPE2_MAX_PAGES = 256, // without SECTOR SELECT
};

struct type2_chip {
    unsigned pages;
    unsigned user_end;     // the page after the user's memory, with the dynamic lock bits if any
    unsigned secret_pages; // the last pages, which no command reads
    bool has_password;     // in the secret pages, which read as zeros; a key's pages are refused
    uint8_t ndef_size;     // in the capability container, in units of 8 bytes
    uint16_t lock_bits;    // which of the dynamic lock bits lock pages
    unsigned pages_per_lock_bit;
};

// By rising size. NULL after the last.
const struct type2_chip *type2_chip_at(size_t index);
// NULL for an unknown size.
const struct type2_chip *type2_chip_with(unsigned pages);
// How many pages answer READ while nothing is protected.
unsigned type2_readable_pages(const struct type2_chip *chip);
// By the lock bits in the image. With a NULL chip, only the static lock bits count.
bool type2_page_is_locked(const struct image *image, const struct type2_chip *chip, unsigned page);

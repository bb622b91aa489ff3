// What each byte of a storage card is for.
#pragma once

#include "cardfile/image.h"

// In the order of writing: a part comes before those that can protect it.
enum part {
    PART_DATA,
    PART_OTP,
    PART_UID,
    PART_KEYS,
    PART_LOCKS,
    PART_CONFIG,
    PART_FIXED, // no write can set these bytes to a chosen value
};

#define PART_BIT(part) (1U << (part))

const char *part_name(enum part part);
// False for a card whose layout is unknown.
bool has_known_parts(const struct image *card);
enum part part_at(const struct image *card, unsigned block, size_t offset);

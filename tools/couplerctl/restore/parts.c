#include "tools/couplerctl/restore/parts.h"

#include "cardfile/type2_chip.h"
#include "protocol/classic.h"

const char *part_name(enum part part)
{
    static const char *const names[] = {
        [PART_DATA] = "data",   [PART_OTP] = "otp",     [PART_UID] = "uid",
        [PART_KEYS] = "keys",   [PART_LOCKS] = "locks", [PART_CONFIG] = "config",
        [PART_FIXED] = "fixed",
    };
    return names[part];
}

bool has_known_parts(const struct image *card)
{
    if (card->kind == IMAGE_TYPE2)
        return type2_chip_with(card->block_count) != NULL;
    return card->kind == IMAGE_CLASSIC || card->kind == IMAGE_ISO15693 ||
           card->kind == IMAGE_ST25TB;
}

static enum part type2_part(const struct type2_chip *chip, unsigned page, size_t offset)
{
    if (page < TYPE2_LOCK_PAGE)
        return PART_UID;
    if (page == TYPE2_LOCK_PAGE)
        return offset < 2 ? PART_UID : PART_LOCKS;
    if (page == TYPE2_CAPABILITY_PAGE)
        return PART_OTP;
    if (page < chip->user_end)
        return PART_DATA;
    if (page == chip->user_end && chip->lock_bits != 0)
        return offset < 3 ? PART_LOCKS : PART_FIXED;
    if (page >= chip->pages - chip->secret_pages)
        return PART_KEYS;
    // Two pages of settings come before a secret. Any other page is a counter or the maker's.
    return chip->secret_pages > 0 && page + 2 >= chip->pages - chip->secret_pages ? PART_CONFIG
                                                                                  : PART_FIXED;
}

static enum part iso15693_part(const struct image *card, unsigned block)
{
    enum {
        MANUFACTURER_INDEX = 6,
        NXP = 0x04,
        SLIX2_COUNTER = 79, // its last block, which a write increments
        LRI64_UID_BLOCKS = 8,
    };
    if (card->block_size == 1) // an LRI64, whose blocks take one write each
        return block < LRI64_UID_BLOCKS ? PART_UID : PART_OTP;
    bool is_counter = card->uid.data[MANUFACTURER_INDEX] == NXP && block == SLIX2_COUNTER &&
                      card->block_count == SLIX2_COUNTER + 1;
    return is_counter ? PART_FIXED : PART_DATA;
}

enum part part_at(const struct image *card, unsigned block, size_t offset)
{
    enum {
        ST25TB_FIRST_EEPROM_BLOCK = 7 // after five OTP blocks and two counters
    };
    switch (card->kind) {
    case IMAGE_CLASSIC:
        return block == 0 ? PART_UID : block == classic_trailer(block) ? PART_KEYS : PART_DATA;
    case IMAGE_TYPE2:
        return type2_part(type2_chip_with(card->block_count), block, offset);
    case IMAGE_ISO15693:
        return iso15693_part(card, block);
    default:
        return block < ST25TB_FIRST_EEPROM_BLOCK ? PART_OTP : PART_DATA;
    }
}

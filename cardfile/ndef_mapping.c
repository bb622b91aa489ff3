// Where each kind of tag keeps its TLVs: NFC Forum Type 2 and Type 5 Tag, and NXP AN10787 and
// AN1305 for MIFARE Classic.
#include "cardfile/ndef_mapping.h"

#include "cardfile/type2_chip.h"
#include "protocol/classic.h"

enum {
    MAGIC = 0xE1,
    MAGIC_OF_LONG_ADDRESSES = 0xE2,
    SIZE_UNIT = 8,
    TYPE2_VERSION_1_0 = 0x10,
    TYPE5_SHORT_CONTAINER = 4,
    TYPE5_LONG_CONTAINER = 8,

    // A Type 5 tag's second byte, and the general purpose byte of a Classic's NDEF sector
    MAJOR_VERSION = 0xC0,
    VERSION_1_0 = 0x40,
    WRITE_ACCESS = 0x03,

    // The general purpose byte of sector 0
    GENERAL_PURPOSE_OFFSET = 9,
    HAS_MAD = 0x80,
    HAS_MANY_APPLICATIONS = 0x40,
    MAD_VERSION = 0x03,

    SECOND_MAD_SECTOR = 16,
    NDEF_APPLICATION = 0xE103,
    NO_SUCH_SECTOR = 0x0005,
};

#define EMPTY_MESSAGE BYTES(0x03, 0x00, 0xFE, 0x00)

bool ndef_fail(GError **error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_propagate_error(error,
                      g_error_new_valist(G_FILE_ERROR, G_FILE_ERROR_INVAL, format, arguments));
    va_end(arguments);
    return false;
}

bool ndef_memory_load(const struct ndef_memory *memory, unsigned block, GError **error)
{
    const struct image *image = memory->image;
    // Of a trailer, only the middle can be read.
    size_t offset = image->kind == IMAGE_CLASSIC ? GENERAL_PURPOSE_OFFSET : 0;
    if (image_knows(image, block, offset))
        return true;
    return memory->load != NULL ? memory->load(memory->card, block)
                                : ndef_fail(error, "block %u is unknown", block);
}

static bool load_bytes(const struct ndef_area *area, size_t address, size_t size, GError **error)
{
    size_t block_size = area->memory.image->block_size;
    for (size_t block = address / block_size; block * block_size < address + size; block++)
        if (!ndef_memory_load(&area->memory, (unsigned)block, error))
            return false;
    return true;
}

static void add_addresses(struct ndef_area *area, size_t first, size_t count, size_t limit)
{
    for (unsigned address = (unsigned)first; address < MIN(first + count, limit); address++)
        g_array_append_val(area->addresses, address);
}

static bool fail_unformatted(struct ndef_area *area, GError **error)
{
    area->is_unformatted = true;
    return ndef_fail(error, "this card is not formatted for NDEF");
}

static bool fail_version(GError **error)
{
    return ndef_fail(error, "this card has an unknown version of the NDEF mapping");
}

static bool map_type2(struct ndef_area *area, GError **error)
{
    const struct image *image = area->memory.image;
    if (!ndef_memory_load(&area->memory, TYPE2_CAPABILITY_PAGE, error))
        return false;
    const uint8_t *container = image_block(image, TYPE2_CAPABILITY_PAGE).data;
    if (container[0] != MAGIC)
        return fail_unformatted(area, error);
    if (container[1] >> 4 != TYPE2_VERSION_1_0 >> 4)
        return fail_version(error);
    area->is_read_only = (container[3] & 0x0F) != 0;

    // A container that claims too much must not lead a write into the lock bits.
    const struct type2_chip *chip = type2_chip_with(image->block_count);
    size_t end = chip != NULL             ? chip->user_end
                 : image->block_count > 0 ? image->block_count
                                          : TYPE2_MAX_PAGES;
    add_addresses(area, (size_t)TYPE2_FIRST_USER_PAGE * IMAGE_PAGE_SIZE,
                  (size_t)container[2] * SIZE_UNIT, end * IMAGE_PAGE_SIZE);
    return true;
}

static bool map_type5(struct ndef_area *area, GError **error)
{
    const struct image *image = area->memory.image;
    const uint8_t *container = image->data;
    if (!load_bytes(area, 0, TYPE5_SHORT_CONTAINER, error))
        return false;
    if (container[0] != MAGIC && container[0] != MAGIC_OF_LONG_ADDRESSES)
        return fail_unformatted(area, error);
    if ((container[1] & MAJOR_VERSION) != VERSION_1_0)
        return fail_version(error);
    area->is_read_only = (container[1] & WRITE_ACCESS) == WRITE_ACCESS;

    size_t start = container[2] != 0 ? TYPE5_SHORT_CONTAINER : TYPE5_LONG_CONTAINER;
    if (!load_bytes(area, 0, start, error))
        return false;
    size_t units = container[2] != 0 ? container[2] : (size_t)container[6] << 8 | container[7];
    add_addresses(area, start, units * SIZE_UNIT,
                  image->block_count > 0 ? image_memory(image).size : IMAGE_MAX_SIZE);
    return true;
}

bool is_mad_sector(unsigned sector)
{
    return sector == 0 || sector == SECOND_MAD_SECTOR;
}

// A MAD has a CRC, an info byte, and two bytes for each sector after its own.
struct mad {
    unsigned sector;
    unsigned first_block;
    size_t size;
};

static const struct mad mads[] = {
    {.sector = 0, .first_block = 1, .size = 32},
    {.sector = SECOND_MAD_SECTOR, .first_block = 64, .size = 48},
};

static uint8_t mad_crc(struct bytes bytes)
{
    enum {
        PRESET = 0xC7,
        POLYNOMIAL = 0x11D,
    };
    unsigned crc = PRESET;
    for (size_t i = 0; i < bytes.size; i++) {
        crc ^= bytes.data[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc & 0x80 ? crc << 1 ^ POLYNOMIAL : crc << 1;
    }
    return (uint8_t)crc;
}

static bool add_listed_sectors(struct ndef_area *area, const struct mad *mad, GError **error)
{
    const struct image *image = area->memory.image;
    size_t address = (size_t)mad->first_block * CLASSIC_BLOCK_SIZE;
    if (!load_bytes(area, address, mad->size, error))
        return false;
    struct cursor cursor = cursor_on(bytes_of(image->data + address, mad->size));
    uint8_t crc = take_u8(&cursor);
    if (crc != mad_crc(cursor.rest))
        return ndef_fail(error, "the MAD in sector %u has a wrong CRC", mad->sector);
    take_u8(&cursor);
    for (unsigned sector = mad->sector + 1; cursor.rest.size > 0; sector++) {
        unsigned first = classic_first_block(sector);
        if (take_le16(&cursor) == NDEF_APPLICATION)
            add_addresses(area, (size_t)first * CLASSIC_BLOCK_SIZE,
                          (size_t)(classic_trailer(first) - first) * CLASSIC_BLOCK_SIZE,
                          image_memory(image).size);
    }
    return true;
}

static bool load_general_purpose_byte(const struct ndef_area *area, unsigned block, uint8_t *byte,
                                      GError **error)
{
    if (!ndef_memory_load(&area->memory, classic_trailer(block), error))
        return false;
    *byte = image_block(area->memory.image, classic_trailer(block)).data[GENERAL_PURPOSE_OFFSET];
    return true;
}

static bool map_classic(struct ndef_area *area, GError **error)
{
    uint8_t flags = 0;
    if (!load_general_purpose_byte(area, 0, &flags, error))
        return false;
    unsigned version = flags & MAD_VERSION;
    if (!(flags & HAS_MAD))
        return fail_unformatted(area, error);
    if (version == 0 || version > COUNT_OF(mads))
        return fail_version(error);
    for (size_t i = 0; i < version && mads[i].first_block < area->memory.image->block_count; i++)
        if (!add_listed_sectors(area, &mads[i], error))
            return false;
    if (area->addresses->len == 0)
        return ndef_fail(error, "this card's MAD gives no sector to NDEF");

    unsigned first = g_array_index(area->addresses, unsigned, 0) / CLASSIC_BLOCK_SIZE;
    if (!load_general_purpose_byte(area, first, &flags, error))
        return false;
    area->is_read_only = (flags & WRITE_ACCESS) != 0;
    return (flags & MAJOR_VERSION) <= VERSION_1_0 || fail_version(error);
}

bool ndef_map_area(struct ndef_area *area, GError **error)
{
    switch (area->memory.image->kind) {
    case IMAGE_TYPE2:
        return map_type2(area, error);
    case IMAGE_ISO15693:
        return map_type5(area, error);
    case IMAGE_CLASSIC:
        return map_classic(area, error);
    default:
        return ndef_fail(error, "NDEF is known on Type 2, Type 4, ISO 15693 and MIFARE Classic "
                                "cards, and this card is none of them");
    }
}

static bool format_type2(struct image *image, GError **error)
{
    const struct type2_chip *chip = type2_chip_with(image->block_count);
    if (chip == NULL)
        return ndef_fail(error, "this chip's layout is unknown, so it cannot be formatted");
    image_fill(image, TYPE2_CAPABILITY_PAGE, 0,
               BYTES(MAGIC, TYPE2_VERSION_1_0, chip->ndef_size, 0));
    image_fill(image, TYPE2_FIRST_USER_PAGE, 0, EMPTY_MESSAGE);
    return true;
}

static bool format_type5(struct image *image, GError **error)
{
    size_t size = image_memory(image).size;
    if (image->block_size < TYPE5_SHORT_CONTAINER || size < (size_t)2 * SIZE_UNIT)
        return ndef_fail(error, "this chip's memory is too small for NDEF");
    struct buffer start = LOCAL_BUFFER(TYPE5_LONG_CONTAINER + 4);
    put_u8(&start, image->block_count > UINT8_MAX + 1 ? MAGIC_OF_LONG_ADDRESSES : MAGIC);
    put_u8(&start, VERSION_1_0);
    size_t units = (size - TYPE5_SHORT_CONTAINER) / SIZE_UNIT;
    if (units <= UINT8_MAX) {
        put_bytes(&start, BYTES((uint8_t)units, 0));
    } else {
        put_zeros(&start, 4);
        put_be16(&start, (uint16_t)((size - TYPE5_LONG_CONTAINER) / SIZE_UNIT));
    }
    put_bytes(&start, EMPTY_MESSAGE);
    image_fill(image, 0, 0, buffer_bytes(&start));
    return true;
}

static void format_classic(struct image *image)
{
    unsigned sectors = classic_sector_of(image->block_count);
    uint8_t version = sectors > SECOND_MAD_SECTOR ? 2 : 1;
    for (unsigned sector = 1; sector < sectors; sector++)
        image_fill(image, classic_trailer(classic_first_block(sector)), 0,
                   BYTES(NDEF_KEY, 0x7F, 0x07, 0x88, VERSION_1_0));
    for (const struct mad *mad = mads; mad < mads + version; mad++) {
        struct buffer entries = LOCAL_BUFFER(48);
        put_u8(&entries, 0); // no sector of the card's publisher
        for (unsigned sector = mad->sector + 1; entries.size + 1 < mad->size; sector++)
            put_le16(&entries, sector < sectors ? NDEF_APPLICATION : NO_SUCH_SECTOR);
        image_fill(image, mad->first_block, 0, BYTES(mad_crc(buffer_bytes(&entries))));
        image_fill(image, mad->first_block, 1, buffer_bytes(&entries));
        uint8_t flags = mad->sector == 0 ? HAS_MAD | HAS_MANY_APPLICATIONS | version : 0;
        image_fill(image, classic_trailer(mad->first_block), 0,
                   BYTES(MAD_KEY, 0x78, 0x77, 0x88, flags));
    }
    image_fill(image, classic_first_block(1), 0, EMPTY_MESSAGE);
}

bool ndef_format_image(struct image *image, GError **error)
{
    if (image->kind == IMAGE_TYPE2)
        return format_type2(image, error);
    if (image->kind == IMAGE_ISO15693)
        return format_type5(image, error);
    if (image->kind != IMAGE_CLASSIC)
        return ndef_fail(error, "only Type 2, ISO 15693 and MIFARE Classic cards can be formatted");
    format_classic(image);
    return true;
}

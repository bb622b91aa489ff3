// The formats that hold only memory: raw bytes, Proxmark3's .eml, and MIFARE Classic Tool's dumps.
#include <string.h>

#include "cardfile/formats.h"
#include "cardfile/recognise.h"
#include "protocol/classic.h"
#include "support/text.h"
#include "support/text_file.h"

// The header that Proxmark3 puts before the pages of a Type 2 tag.
enum {
    LAST_PAGE_OFFSET = 11,
    SIGNATURE_OFFSET = 12,
    FIRST_COUNTER_PAGE = 11, // each of three has a counter and its tearing flag
    HEADER_SIZE = 56,
    HEADER_PAGES = HEADER_SIZE / IMAGE_PAGE_SIZE,
};

#define OTHER_CARDS "any other card needs a format that names the card, such as nfc or json"

static void set_kind(struct image *image, bool is_classic)
{
    image->kind = is_classic ? IMAGE_CLASSIC : IMAGE_TYPE2;
    image->block_size = is_classic ? CLASSIC_BLOCK_SIZE : IMAGE_PAGE_SIZE;
}

// The header starts with a version, whose first byte is 00. No UID starts with 00.
static bool starts_like_header(const struct image *image)
{
    return image->block_count > HEADER_PAGES && image->data[0] == 0;
}

static bool take_header(const struct source *source, struct image *image)
{
    image->block_count -= HEADER_PAGES;
    if (image->block_count != image->data[LAST_PAGE_OFFSET] + 1U)
        return source_fail(source, 0, "its header announces %u pages, and %u follow",
                           image->data[LAST_PAGE_OFFSET] + 1U, image->block_count);
    put_bytes(&image->version, bytes_of(image->data, IMAGE_VERSION_SIZE));
    put_bytes(&image->signature, bytes_of(image->data + SIGNATURE_OFFSET, IMAGE_SIGNATURE_SIZE));
    for (unsigned i = 0; i < IMAGE_COUNTERS; i++)
        image_set_counter(image, i, image_block(image, FIRST_COUNTER_PAGE + i));
    memmove(image->data, image->data + HEADER_SIZE, image_memory(image).size);
    memmove(image->known, image->known + HEADER_SIZE, image_memory(image).size * sizeof(bool));
    return true;
}

// The size of the memory has suggested a kind of card, which the content has to bear out.
static bool confirm_kind(const struct source *source, struct image *image)
{
    if (image->kind == IMAGE_CLASSIC)
        return looks_like_classic(image) ||
               source_fail(source, 0,
                           "it has a MIFARE Classic's size, but its check byte and access bits are "
                           "no Classic's; " OTHER_CARDS) != NULL;
    bool has_nxp_version = bytes_start_with(image_block(image, 0), BYTES(0x00, 0x04));
    if (ends_with_system_block(image) && !has_nxp_version && !has_type2_check_bytes(image)) {
        image->kind = IMAGE_ST25TB;
        return true;
    }
    if (starts_like_header(image))
        return take_header(source, image);
    return looks_like_type2(image) ||
           source_fail(source, 0, "its check bytes are no Ultralight's or NTAG's; " OTHER_CARDS) !=
               NULL;
}

bool raw_read(const struct source *source, struct image *image)
{
    size_t size = source->raw_size;
    set_kind(image, size == 320 || size >= 1024);
    if (size > SOURCE_MAX_MEMORY || size % image->block_size != 0)
        return source_fail(source, 0, "it is not text, and no card's memory has %zu bytes", size);
    image_fill(image, 0, 0, bytes_of(source->raw, size));
    image->block_count = (unsigned)(size / image->block_size);
    return confirm_kind(source, image);
}

// False for a kind of card that these formats do not hold.
static bool put_memory(const struct image *image, struct buffer *out)
{
    if (image->kind == IMAGE_TYPE2) {
        put_bytes(out, value_or_zeros(&image->version, IMAGE_VERSION_SIZE));
        put_zeros(out, LAST_PAGE_OFFSET - IMAGE_VERSION_SIZE);
        put_u8(out, (uint8_t)(image->block_count - 1));
        put_bytes(out, value_or_zeros(&image->signature, IMAGE_SIGNATURE_SIZE));
        for (unsigned i = 0; i < IMAGE_COUNTERS; i++) {
            image_put_counter(image, i, out);
            put_u8(out, 0);
        }
    }
    put_bytes(out, image_memory(image));
    return image->kind == IMAGE_TYPE2 || image->kind == IMAGE_CLASSIC;
}

bool raw_write(const struct image *image, GString *out)
{
    struct buffer memory = LOCAL_BUFFER(SOURCE_MAX_MEMORY);
    bool fits = put_memory(image, &memory);
    g_string_append_len(out, (const char *)memory.data, (gssize)memory.size);
    return fits;
}

bool eml_read(const struct source *source, struct image *image)
{
    set_kind(image, strlen(source_first_line(source)) >= (size_t)3 * IMAGE_PAGE_SIZE);
    for (size_t i = 0; i < source->line_count; i++)
        if (!source_take_blocks(source, source->lines[i], 1, image))
            return false;
    return confirm_kind(source, image);
}

bool eml_write(const struct image *image, GString *out)
{
    struct buffer memory = LOCAL_BUFFER(SOURCE_MAX_MEMORY);
    if (!put_memory(image, &memory))
        return false;
    for (size_t offset = 0; offset < memory.size; offset += image->block_size) {
        append_hex(out, bytes_of(memory.data + offset, image->block_size), "");
        g_string_append_c(out, '\n');
    }
    return true;
}

// Reads the sector whose heading is at `*index`, and moves `*index` past the sector.
static bool read_sector(const struct source *source, size_t *index, struct image *image, bool *seen)
{
    struct line heading = source->lines[(*index)++];
    char *colon = strchr(heading.text, ':');
    unsigned sector = 0;
    if (g_ascii_strncasecmp(heading.text, "+Sector", 7) != 0 || colon == NULL ||
        !text_to_number(text_trim(colon + 1), 0, CLASSIC_MAX_SECTORS - 1, &sector))
        return source_fail(source, heading.number, "expected \"+Sector: N\", with N from 0 to 39");
    if (seen[sector])
        return source_fail(source, heading.number, "sector %u comes a second time", sector);
    seen[sector] = true;

    // MIFARE Classic Tool marks an unreadable sector by a line with a star.
    if (*index < source->line_count && source->lines[*index].text[0] == '*') {
        ++*index;
        return true;
    }
    image->block_count = classic_first_block(sector);
    for (unsigned block = classic_first_block(sector); block < classic_first_block(sector + 1);
         block++) {
        if (*index == source->line_count || source->lines[*index].text[0] == '+')
            return source_fail(source, heading.number, "sector %u has too few blocks", sector);
        if (!source_take_blocks(source, source->lines[(*index)++], 1, image))
            return false;
    }
    return true;
}

bool mct_read(const struct source *source, struct image *image)
{
    set_kind(image, true);
    bool seen[CLASSIC_MAX_SECTORS] = {false};
    for (size_t index = 0; index < source->line_count;)
        if (!read_sector(source, &index, image, seen))
            return false;

    // Sectors may be missing, so the last sector gives only the least size. The SAK tells more.
    unsigned count = CLASSIC_MAX_SECTORS;
    while (!seen[count - 1])
        count--;
    uint8_t sak = image->data[bytes_xor(bytes_of(image->data, 5)) == 0 ? 5 : 7];
    unsigned sectors = count > 16 || (count < 16 && sak == 0x18) ? CLASSIC_MAX_SECTORS
                       : count <= 5 && sak == 0x09               ? 5
                                                                 : 16;
    image->block_count = classic_first_block(sectors);
    return true;
}

bool mct_write(const struct image *image, GString *out)
{
    for (unsigned sector = 0;
         image->kind == IMAGE_CLASSIC && classic_first_block(sector) < image->block_count;
         sector++) {
        g_string_append_printf(out, "+Sector: %u\n", sector);
        for (unsigned block = classic_first_block(sector); block < classic_first_block(sector + 1);
             block++) {
            append_block(out, image, block, "", "--");
            g_string_append_c(out, '\n');
        }
    }
    return image->kind == IMAGE_CLASSIC;
}

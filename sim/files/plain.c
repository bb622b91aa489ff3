// The formats that hold only memory: raw bytes, Proxmark3's .eml, and MIFARE Classic Tool's dumps.
#include <string.h>

#include "sim/cards/classic.h"
#include "sim/cards/type2.h"
#include "sim/files/image.h"
#include "support/text.h"
#include "support/text_file.h"

enum {
    SMALL_SECTORS = 32,
    SECTORS = 40,
};

struct card *raw_read(const struct source *source)
{
    size_t size = source->raw.size;
    if (size > IMAGE_MAX_SIZE || size % TYPE2_PAGE_SIZE != 0)
        return source_fail(source, 0, "it is not text, and no card's memory has %zu bytes", size);
    g_autofree struct image *image = g_new0(struct image, 1);
    memcpy(image->data, source->raw.data, size);
    image->size = size;
    bool is_classic_size = size == 320 || size >= 1024;
    return is_classic_size ? classic_from_image(source, image, NO_BYTES)
                           : type2_from_proxmark_image(source, image);
}

// False unless it is a card that these formats hold.
static bool put_memory(const struct card *card, struct buffer *out)
{
    if (is_type2(card))
        put_proxmark_header(card, out);
    put_bytes(out, bytes_of(card->memory, card->kind.block_count * card->kind.block_size));
    return is_type2(card) || is_classic(card);
}

bool raw_write(const struct card *card, GString *out)
{
    struct buffer memory = LOCAL_BUFFER(IMAGE_MAX_SIZE);
    bool fits = put_memory(card, &memory);
    g_string_append_len(out, (const char *)memory.data, (gssize)memory.size);
    return fits;
}

struct card *eml_read(const struct source *source)
{
    bool has_pages = strlen(source->lines[0].text) < (size_t)3 * TYPE2_PAGE_SIZE;
    g_autofree struct image *image = g_new0(struct image, 1);
    for (size_t i = 0; i < source->line_count; i++)
        if (!image_add_hex(image, source, source->lines[i],
                           has_pages ? TYPE2_PAGE_SIZE : CLASSIC_BLOCK_SIZE))
            return NULL;
    return has_pages ? type2_from_proxmark_image(source, image)
                     : classic_from_image(source, image, NO_BYTES);
}

bool eml_write(const struct card *card, GString *out)
{
    struct buffer memory = LOCAL_BUFFER(IMAGE_MAX_SIZE);
    if (!put_memory(card, &memory))
        return false;
    for (size_t offset = 0; offset < memory.size; offset += card->kind.block_size) {
        append_hex(out, bytes_of(memory.data + offset, card->kind.block_size), "");
        g_string_append_c(out, '\n');
    }
    return true;
}

static unsigned first_block_of(unsigned sector)
{
    return sector <= SMALL_SECTORS ? 4 * sector : 4 * SMALL_SECTORS + 16 * (sector - SMALL_SECTORS);
}

// Reads the sector whose heading is at `*index`, and moves past it.
static bool read_sector(const struct source *source, size_t *index, struct image *image, bool *seen)
{
    struct line heading = source->lines[(*index)++];
    char *colon = strchr(heading.text, ':');
    unsigned sector = 0;
    if (g_ascii_strncasecmp(heading.text, "+Sector", 7) != 0 || colon == NULL ||
        !text_to_number(text_trim(colon + 1), 0, SECTORS - 1, &sector))
        return source_fail(source, heading.number, "expected \"+Sector: N\", with N from 0 to 39");
    if (seen[sector])
        return source_fail(source, heading.number, "sector %u comes a second time", sector);
    seen[sector] = true;

    // The tool puts a line with a star where it could read nothing.
    if (*index < source->line_count && source->lines[*index].text[0] == '*') {
        ++*index;
        return true;
    }
    image->size = (size_t)first_block_of(sector) * CLASSIC_BLOCK_SIZE;
    for (unsigned block = first_block_of(sector); block < first_block_of(sector + 1); block++) {
        if (*index == source->line_count || source->lines[*index].text[0] == '+')
            return source_fail(source, heading.number, "sector %u has too few blocks", sector);
        if (!image_add_hex(image, source, source->lines[(*index)++], CLASSIC_BLOCK_SIZE))
            return false;
    }
    return true;
}

struct card *mct_read(const struct source *source)
{
    g_autofree struct image *image = g_new0(struct image, 1);
    image_add_unknown(image, IMAGE_MAX_SIZE);
    bool seen[SECTORS] = {false};
    for (size_t index = 0; index < source->line_count;)
        if (!read_sector(source, &index, image, seen))
            return NULL;

    // Sectors may be missing, so the last one gives only the least size. The SAK can tell more.
    unsigned count = SECTORS;
    while (!seen[count - 1])
        count--;
    uint8_t sak = image->data[bytes_xor(bytes_of(image->data, 5)) == 0 ? 5 : 7];
    unsigned sectors = count > 16 || (count < 16 && sak == 0x18) ? SECTORS
                       : count <= 5 && sak == 0x09               ? 5
                                                                 : 16;
    image->size = (size_t)first_block_of(sectors) * CLASSIC_BLOCK_SIZE;
    return classic_from_image(source, image, NO_BYTES);
}

bool mct_write(const struct card *card, GString *out)
{
    for (unsigned sector = 0; is_classic(card) && first_block_of(sector) < card->kind.block_count;
         sector++) {
        g_string_append_printf(out, "+Sector: %u\n", sector);
        for (unsigned block = first_block_of(sector); block < first_block_of(sector + 1); block++) {
            append_block(out, card, block, "", "--");
            g_string_append_c(out, '\n');
        }
    }
    return is_classic(card);
}

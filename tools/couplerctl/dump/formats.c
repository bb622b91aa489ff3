#include "tools/couplerctl/dump/image.h"
#include "tools/couplerctl/output.h"

static void add_characters(GString *out, const struct image *image, const struct block *block)
{
    g_string_append(out, "  |");
    for (size_t i = 0; i < image->block_size; i++) {
        int character = g_ascii_isprint(block->data[i]) ? block->data[i] : '.';
        g_string_append_c(out, block->known[i] ? (char)character : ' ');
    }
    g_string_append_c(out, '|');
}

char *image_as_hex_view(const struct image *image)
{
    g_autofree char *uid = hex_text(bytes_of(image->uid, image->uid_size), "");
    GString *out = g_string_new(NULL);
    g_string_printf(out, "%s, UID %s, %u blocks of %zu bytes\n", image->card_name, uid,
                    image->block_count, image->block_size);
    for (unsigned i = 0; i < image->block_count; i++) {
        if (image->kind == IMAGE_CLASSIC &&
            (i == 0 || classic_sector_of(i) != classic_sector_of(i - 1)))
            g_string_append_printf(out, "Sector %u\n", classic_sector_of(i));
        g_autofree char *text = block_text(image, i);
        g_string_append_printf(out, "%4u  %s", i, text);
        if (block_known_bytes(&image->blocks[i]) > 0)
            add_characters(out, image, &image->blocks[i]);
        else
            g_string_append(out, "  unreadable");
        g_string_append_c(out, '\n');
    }
    return g_string_free(out, false);
}

// The UID of an ISO 15693 or ST tag is written with the byte first that travels last.
static GString *start_file(const struct image *image, const char *type, bool reverses_uid)
{
    GString *out = g_string_new("Filetype: Flipper NFC device\nVersion: 4\n");
    g_string_append_printf(out,
                           "# Read by couplerctl. ?? is a byte that could not be read.\n"
                           "Device type: %s\nUID:",
                           type);
    for (size_t i = 0; i < image->uid_size; i++)
        g_string_append_printf(out, " %02X",
                               image->uid[reverses_uid ? image->uid_size - 1 - i : i]);
    g_string_append_c(out, '\n');
    return out;
}

// With no `word`, they all go on the line that has been begun.
static char *finish_file(GString *out, const struct image *image, const char *word)
{
    for (unsigned i = 0; i < image->block_count; i++) {
        g_autofree char *text = block_text(image, i);
        if (word != NULL)
            g_string_append_printf(out, "%s %u: %s\n", word, i, text);
        else
            g_string_append_printf(out, " %s%s", text, i + 1 == image->block_count ? "\n" : "");
    }
    return g_string_free(out, false);
}

char *image_as_nfc_file(const struct image *image)
{
    unsigned count = image->block_count;
    GString *out = NULL;
    switch (image->kind) {
    case IMAGE_CLASSIC:
        out = start_file(image, "Mifare Classic", false);
        g_string_append_printf(out, "Mifare Classic type: %s\nData format version: 2\n",
                               count == 20   ? "MINI"
                               : count == 64 ? "1K"
                                             : "4K");
        return finish_file(out, image, "Block");
    case IMAGE_TYPE2:
        out = start_file(image, "NTAG/Ultralight", false);
        g_string_append_printf(out, "Data format version: 2\nPages total: %u\n", count);
        return finish_file(out, image, "Page");
    case IMAGE_ST25TB:
        out = start_file(image, "ST25TB", true);
        g_string_append_printf(out, "ST25TB Type: %s\n",
                               count == 16   ? "512AC"
                               : count == 64 ? "2K"
                                             : "X4K");
        return finish_file(out, image, "Block");
    default:
        out = start_file(image, "ISO15693-3", true);
        g_string_append_printf(out, "Block Count: %u\nBlock Size: %02zX\nData Content:", count,
                               image->block_size);
        return finish_file(out, image, NULL);
    }
}

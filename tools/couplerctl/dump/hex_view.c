#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/text/output.h"

static void add_characters(GString *out, const struct image *image, unsigned block)
{
    g_string_append(out, "  |");
    for (size_t i = 0; i < image->block_size; i++) {
        uint8_t byte = image_block(image, block).data[i];
        int character = g_ascii_isprint(byte) ? byte : '.';
        g_string_append_c(out, image_knows(image, block, i) ? (char)character : ' ');
    }
    g_string_append_c(out, '|');
}

GString *image_as_hex_view(const struct image *image)
{
    g_autofree char *uid = hex_text(buffer_bytes(&image->uid), "");
    GString *out = g_string_new(NULL);
    g_string_printf(out, "%s, UID %s, %u blocks of %zu bytes\n", image->card_name, uid,
                    image->block_count, image->block_size);
    for (unsigned i = 0; i < image->block_count; i++) {
        if (image->kind == IMAGE_CLASSIC && i == classic_sector_start(i))
            g_string_append_printf(out, "Sector %u\n", classic_sector_of(i));
        g_string_append_printf(out, "%4u  ", i);
        append_block(out, image, i, " ", "??");
        if (image_known_bytes(image, i, 1) > 0)
            add_characters(out, image, i);
        else
            g_string_append(out, "  unreadable");
        g_string_append_c(out, '\n');
    }
    return out;
}

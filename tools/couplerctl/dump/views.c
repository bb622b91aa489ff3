#include "tools/couplerctl/dump/views.h"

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

json_object *tag_as_json(const struct tag *tag)
{
    json_object *object = json_object_new_object();
    json_add_text(object, "card", tag->image->card_name);
    json_add_hex(object, "uid", buffer_bytes(&tag->image->uid));
    return object;
}

json_object *dump_as_json(const struct tag *tag, const char *path)
{
    const struct image *image = tag->image;
    json_object *holes = json_object_new_array();
    json_object *blocks = path == NULL ? json_object_new_array() : NULL;
    for (unsigned block = 0; block < image->block_count; block++) {
        g_autoptr(GString) hex = g_string_new(NULL);
        append_block(hex, image, block, "", "??");
        if (blocks != NULL)
            json_object_array_add(blocks, json_object_new_string(hex->str));
        if (is_hole(image, block))
            json_object_array_add(holes, json_object_new_int64(block));
    }
    json_object *object = tag_as_json(tag);
    json_add_number(object, "block_size", (int64_t)image->block_size);
    json_add_number(object, "block_count", image->block_count);
    json_add_flag(object, "may_have_more", tag->may_go_on);
    json_add_flag(object, "complete", count_holes(image) == 0);
    json_object_object_add(object, "holes", holes);
    json_add_text(object, "file", path);
    json_object_object_add(object, "blocks", blocks);
    return object;
}

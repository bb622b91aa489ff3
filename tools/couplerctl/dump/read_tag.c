#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/dump/kinds.h"
#include "tools/couplerctl/text/output.h"

static bool read_blocks(struct tag *tag, struct bytes keys)
{
    switch (tag->image->kind) {
    case IMAGE_CLASSIC:
        return read_classic(tag, keys);
    case IMAGE_TYPE2:
        return read_type2(tag);
    case IMAGE_ISO15693:
        return read_iso15693(tag);
    case IMAGE_ST25TB:
        return read_st25tb(tag);
    default:
        return read_other(tag);
    }
}

bool read_tag(struct tag *tag, struct bytes keys)
{
    const struct image *image = tag->image;
    if (!read_blocks(tag, keys) || !tag_is_still_there(tag))
        return false;
    progress_clear();
    return image_known_bytes(image, 0, image->block_count) > 0 ||
           fail("no block of this card could be read%s",
                image->kind == IMAGE_CLASSIC ? ": give its keys with --keys" : "");
}

bool is_hole(const struct image *image, unsigned block)
{
    return image_known_bytes(image, block, 1) < image->block_size && !is_secret_page(image, block);
}

unsigned count_holes(const struct image *image)
{
    unsigned count = 0;
    for (unsigned block = 0; block < image->block_count; block++)
        count += is_hole(image, block);
    return count;
}

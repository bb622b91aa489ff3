// Proxmark3's binary dump of an ISO 15693 tag: iso15_tag_t of its include/iso15.h.
#include "cardfile/formats.h"

enum {
    UID_SIZE = 8,
    FIXED_FIELDS_SIZE = 14, // the heading, without its count of blocks
    MEMORY_SIZE = 2048,
    TAIL_SIZE = 12, // the state of Proxmark3's own simulation
};

// The structure has grown with the versions of Proxmark3.
static const struct layout {
    size_t count_size;
    size_t lock_count;
} layouts[] = {
    {.count_size = 1, .lock_count = 64},
    {.count_size = 1, .lock_count = 160},
    {.count_size = 2, .lock_count = 256},
};

static const struct layout *layout_of(const struct source *source)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++)
        if (source->raw_size ==
            FIXED_FIELDS_SIZE + layout->count_size + layout->lock_count + MEMORY_SIZE + TAIL_SIZE)
            return layout;
    return NULL;
}

bool is_proxmark_iso15693(const struct source *source)
{
    return layout_of(source) != NULL;
}

bool proxmark_iso15693_read(const struct source *source, struct image *image)
{
    const struct layout *layout = layout_of(source);
    struct cursor cursor = cursor_on(bytes_of(source->raw, source->raw_size));
    image->kind = IMAGE_ISO15693;
    put_bytes(&image->uid, take_bytes(&cursor, UID_SIZE));
    put_u8(&image->dsfid, take_u8(&cursor));
    image->is_dsfid_locked = take_u8(&cursor) != 0;
    put_u8(&image->afi, take_u8(&cursor));
    image->is_afi_locked = take_u8(&cursor) != 0;
    size_t size = take_u8(&cursor);
    unsigned count = layout->count_size == 1 ? take_u8(&cursor) : take_le16(&cursor);
    put_u8(&image->ic_reference, take_u8(&cursor));
    if (size == 0 || size * count > MEMORY_SIZE)
        return source_fail(source, 0,
                           "it has the size of Proxmark3's ISO 15693 dump, which cannot hold %u "
                           "blocks of %zu bytes",
                           count, size);

    struct bytes locks = take_bytes(&cursor, layout->lock_count);
    for (size_t i = 0; i < MIN(count, locks.size); i++)
        image->locked[i] = locks.data[i] != 0;
    image->block_size = size;
    image->block_count = count;
    image_fill(image, 0, 0, take_bytes(&cursor, size * count));
    return true;
}

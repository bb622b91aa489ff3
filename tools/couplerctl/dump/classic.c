// Reads a MIFARE Classic. Each key is tried on every sector before the next is loaded, since
// loading a key wears a reader that has no volatile key memory.
#include "tools/couplerctl/cards/access_bits.h"
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/login.h"
#include "tools/couplerctl/dump/kinds.h"
#include "tools/couplerctl/text/progress_bar.h"

enum {
    ACCESS_BITS_SIZE = 4
};

// A card gives zeros for key A, and for key B unless the access bits make that plain data.
static void take_trailer(struct tag *tag, struct bytes data, unsigned trailer)
{
    bool shows_key_b = tag->key.type == KEY_CLASSIC_A && key_b_is_data(data);
    struct bytes shown = bytes_after(data, CLASSIC_ACCESS_BITS_OFFSET);
    image_fill(tag->image, trailer, CLASSIC_ACCESS_BITS_OFFSET,
               shows_key_b ? shown : bytes_first(shown, ACCESS_BITS_SIZE));
}

bool read_sector(struct tag *tag, unsigned first, enum key_type type, struct bytes key)
{
    struct connection *connection = tag->connection;
    struct image *image = tag->image;
    unsigned trailer = classic_trailer(first);
    if (!log_in(tag, first, type, key))
        return false;
    if (tag->is_logged_in)
        image_fill(image, trailer, classic_key_offset(type), key);

    for (unsigned block = first; tag->is_logged_in && block <= trailer; block++) {
        if (image_knows(image, block, CLASSIC_ACCESS_BITS_OFFSET))
            continue;
        if (!read_binary(connection, block, image->block_size))
            return false;
        tag->is_logged_in = connection->answer.size > 0;
        if (tag->is_logged_in && block == trailer)
            take_trailer(tag, connection->answer, block);
        else
            image_fill(image, block, 0, connection->answer);
        if (!log_in(tag, first, type, key))
            return false;
    }
    return true;
}

bool read_classic(struct tag *tag, struct bytes keys)
{
    const struct image *image = tag->image;
    size_t count = keys.size / CLASSIC_KEY_SIZE;
    unsigned sectors = classic_sector_of(image->block_count);
    // Each key makes two rounds of the sectors, as key A and as key B.
    size_t steps = 2 * count * sectors;
    for (size_t step = 0; step < steps; step++) {
        size_t index = step / sectors / 2;
        enum key_type type = step / sectors % 2 == 0 ? KEY_CLASSIC_A : KEY_CLASSIC_B;
        unsigned first = classic_first_block((unsigned)(step % sectors));
        if (image_knows(image, classic_trailer(first), classic_key_offset(type)))
            continue;
        g_autofree char *label = g_strdup_printf("Key %zu of %zu, sector %u of %u", index + 1,
                                                 count, classic_sector_of(first) + 1, sectors);
        // The work ends with the last key, or as soon as all is known.
        size_t size = image_memory(image).size;
        progress_bar_show(
            label, MAX(step * size / steps, image_known_bytes(image, 0, image->block_count)), size);
        if (!read_sector(tag, first, type,
                         bytes_of(keys.data + index * CLASSIC_KEY_SIZE, CLASSIC_KEY_SIZE)))
            return false;
    }
    return true;
}

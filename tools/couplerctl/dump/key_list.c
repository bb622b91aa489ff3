#include "tools/couplerctl/dump/key_list.h"

#include <string.h>

#include "cardfile/ndef_mapping.h"
#include "support/hex.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    MAX_KEYS = 10000
};

static const uint8_t published[][CLASSIC_KEY_SIZE] = {
    {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}, // as delivered
    {MAD_KEY},
    {NDEF_KEY},
};

static void add_once(KeyList *keys, const uint8_t *key)
{
    for (size_t offset = 0; offset < keys->size; offset += CLASSIC_KEY_SIZE)
        if (memcmp(keys->data + offset, key, CLASSIC_KEY_SIZE) == 0)
            return;
    put_bytes(keys, bytes_of(key, CLASSIC_KEY_SIZE));
}

static bool add_file(KeyList *keys, const char *path)
{
    g_auto(Lines) lines = {0};
    if (!lines_open(&lines, path))
        return false;
    unsigned count = 0;
    for (const char *line = NULL; (line = lines_take(&lines)) != NULL;) {
        if (++count > MAX_KEYS)
            return fail("%s has over %d keys", lines.name, MAX_KEYS);
        struct buffer key = LOCAL_BUFFER(CLASSIC_KEY_SIZE);
        bool is_key = hex_parse(line, &key) && key.size == CLASSIC_KEY_SIZE;
        if (is_key)
            add_once(keys, key.data);
        buffer_clear(&key);
        if (!is_key)
            return fail("%s:%u: a line must be one key, of 6 bytes in hex", lines.name,
                        lines.number);
    }
    return count > 0 || fail("%s holds no key", lines.name);
}

static void add_trailers(KeyList *keys, const struct image *image)
{
    for (unsigned block = 0; block < image->block_count; block++)
        for (size_t offset = 0; block == classic_trailer(block) && offset < CLASSIC_BLOCK_SIZE;
             offset += CLASSIC_KEY_B_OFFSET)
            if (image_knows(image, block, offset))
                add_once(keys, image_block(image, block).data + offset);
}

bool key_list_load(KeyList *keys, const char *path, const struct image *dump)
{
    size_t capacity =
        (size_t)(MAX_KEYS + 2 * CLASSIC_MAX_SECTORS) * CLASSIC_KEY_SIZE + sizeof published;
    *keys = buffer_on(g_malloc(capacity), capacity);
    if (path != NULL && !add_file(keys, path))
        return false;
    for (size_t i = 0; i < COUNT_OF(published); i++)
        add_once(keys, published[i]);
    if (dump != NULL && dump->kind == IMAGE_CLASSIC)
        add_trailers(keys, dump);
    return true;
}

void key_list_clear(KeyList *keys)
{
    buffer_clear(keys);
    g_free(keys->data);
}

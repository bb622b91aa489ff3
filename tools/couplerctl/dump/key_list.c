#include "tools/couplerctl/dump/key_list.h"

#include <string.h>

#include "support/hex.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    MAX_KEYS = 10000
};

static const uint8_t published[][CLASSIC_KEY_SIZE] = {
    {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}, // as delivered
    {0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5}, // of the application directory
    {0xD3, 0xF7, 0xD3, 0xF7, 0xD3, 0xF7}, // of NDEF sectors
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

bool key_list_load(KeyList *keys, const char *path)
{
    size_t capacity = (size_t)MAX_KEYS * CLASSIC_KEY_SIZE + sizeof published;
    *keys = buffer_on(g_malloc(capacity), capacity);
    if (path != NULL && !add_file(keys, path))
        return false;
    for (size_t i = 0; i < COUNT_OF(published); i++)
        add_once(keys, published[i]);
    return true;
}

void key_list_clear(KeyList *keys)
{
    buffer_clear(keys);
    g_free(keys->data);
}

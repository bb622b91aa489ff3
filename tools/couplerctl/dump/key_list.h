// The MIFARE Classic keys that a dump tries.
#pragma once

#include "cardfile/image.h"

typedef struct buffer KeyList;

// Those of the file, the published keys, and then those of the dump. Each comes once. `path` and
// `dump` may be NULL.
bool key_list_load(KeyList *keys, const char *path, const struct image *dump);
void key_list_clear(KeyList *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(KeyList, key_list_clear)

// The MIFARE Classic keys that a dump tries.
#pragma once

#include <glib.h>

#include "support/bytes.h"

typedef struct buffer KeyList;

// Those of the file, if `path` is not NULL, and then the published ones. Each comes once.
bool key_list_load(KeyList *keys, const char *path);
void key_list_clear(KeyList *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(KeyList, key_list_clear)

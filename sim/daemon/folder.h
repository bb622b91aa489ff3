// The private folder that holds one run's sockets and files.
#pragma once

#include "sim/core/error.h"

// The caller frees its path.
char *folder_make(GError **error);
// With the folder's contents. Links are removed, not followed.
void folder_remove(const char *path);

// Cards in files: the dumps of other programs, and scripts.
#pragma once

#include "sim/cards/card.h"

// The format is told by the content. `name` is what errors call the file.
struct card *card_file_load(const char *path, const char *name, GError **error);
// `format` may be NULL, to go by the file's name. An existing file is never replaced.
bool card_file_save(const struct card *card, const char *path, const char *format, GError **error);

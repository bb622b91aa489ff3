// Card images in the files of Flipper Zero, Proxmark3 and MIFARE Classic Tool, and as raw bytes.
#pragma once

#include <sys/types.h>

#include "cardfile/source.h"

// The content tells the format. NULL, with the source's error set, if the file is no sound dump.
struct image *cardfile_read(const struct source *source);
// The name of the format that has this name or file ending; or NULL.
const char *cardfile_format_named(const char *name);
bool cardfile_marks_unknown(const char *format_name);
// The content of a file in the format that has this name or file ending; or NULL.
GString *cardfile_render(const struct image *image, const char *format_name, GError **error);
// Never replaces an existing file.
bool cardfile_create(const char *path, const GString *content, mode_t mode, GError **error);

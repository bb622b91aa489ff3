// Text files as people save them.
#pragma once

#include "support/bytes.h"

// UTF-8 whose lines end in '\n', from UTF-8 or UTF-16, with or without a byte-order mark, and with
// any line ends. The caller frees it. NULL if memory runs out, or if `raw` is not text.
char *text_file_decode(struct bytes raw);
// The same, but it leaves out what is not text, and then clears `is_text`.
char *text_file_salvage(struct bytes raw, bool *is_text);

// The file's bytes, which the caller frees; NULL with errno set, to EFBIG if it is over `limit`.
uint8_t *file_read(const char *path, size_t limit, size_t *size);
// The same, but it gives whatever came before the `error`, and NULL only if nothing could.
uint8_t *file_read_start(const char *path, size_t limit, size_t *size, int *error);

// Cuts the next line out of `*text`; NULL after the last.
char *text_take_line(char **text);
// Cuts the blanks off both ends.
char *text_trim(char *text);

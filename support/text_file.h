// Text files as people save them.
#pragma once

#include "support/bytes.h"

// UTF-8 whose lines end in '\n', from UTF-8 or UTF-16, with or without a byte-order mark, and with
// any line ends. The caller frees it. NULL if memory runs out, or if `raw` is not text.
char *text_file_decode(struct bytes raw);

// The file's bytes, which the caller frees; NULL with errno set, to EFBIG if it is over `limit`.
uint8_t *file_read(const char *path, size_t limit, size_t *size);

// Cuts the next line out of `*text`; NULL after the last.
char *text_take_line(char **text);
// Cuts the blanks off both ends.
char *text_trim(char *text);

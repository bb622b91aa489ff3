#pragma once

#include "support/bytes.h"

// Any number of bytes in hex. The caller frees the text.
char *hex_text(struct bytes bytes, const char *separator);

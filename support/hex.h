// Bytes as people write them.
#pragma once

#include "support/bytes.h"

// Takes "3B8F", "3b 8f", "3B:8F", "0x3B, 0x8F" and the like. False if `text` is anything else, or
// does not fit.
bool hex_parse(const char *text, struct buffer *out);

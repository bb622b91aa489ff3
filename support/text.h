// Text that came from outside, made safe to show. `size` counts the final NUL, which is always
// written.
#pragma once

#include "support/bytes.h"

// Stops at a NUL, trims trailing blanks, and puts '?' for all but printable ASCII.
void text_from_ascii(char *text, size_t size, struct bytes ascii);
// The same for a USB string descriptor.
void text_from_string_descriptor(char *text, size_t size, struct bytes descriptor);
// "3B 8F 80"
void text_from_hex(char *text, size_t size, struct bytes bytes);
// Adds `item` to the comma-separated list in `text`.
void text_add_to_list(char *text, size_t size, const char *item);
// Decimal digits only.
bool text_to_number(const char *text, unsigned minimum, unsigned maximum, unsigned *number);

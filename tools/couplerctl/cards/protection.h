// What keeps a Type 2 tag's pages from being written: lock bits, and a password or a key.
#pragma once

#include "tools/couplerctl/cards/tag.h"

// Reads the pages that tell this into the image, as far as the tag gives them.
bool read_protection(struct tag *tag);
// Reports the cause, if the image shows that the tag will refuse the write.
bool page_is_writable(const struct tag *tag, unsigned page);

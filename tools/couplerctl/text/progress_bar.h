// The progress of work whose size is known.
#pragma once

#include <stddef.h>

// As progress_show(), with a bar after the label. A `total` of 0 means an unknown size.
void progress_bar_show(const char *label, size_t done, size_t total);

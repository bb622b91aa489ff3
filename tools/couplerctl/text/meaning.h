// Tables of codes and their texts.
#pragma once

#include <stdint.h>

struct meaning {
    uint16_t code;
    const char *text;
};

// `meanings` ends with a NULL text, which is also what an unlisted code gives.
const char *meaning_of(const struct meaning *meanings, unsigned code);

// What the two serial framings have in common.
#pragma once

#include "support/bytes.h"

// What lies at the start of a stream of bytes.
struct scan {
    enum {
        SCAN_INCOMPLETE, // nothing, or a frame whose end has not come yet
        SCAN_FRAME,
        SCAN_DAMAGED, // noise, or a frame whose length or checksum does not hold
    } found;
    // How many bytes to drop before scanning again. Damage costs only one, since a good frame may
    // begin inside a bad one.
    size_t consumed;
    // The frame without its start bytes, outer length and checksums.
    struct bytes content;
};

typedef struct scan frame_scanner(struct bytes stream);

#define INCOMPLETE_SCAN ((struct scan){.found = SCAN_INCOMPLETE})
#define DAMAGED_SCAN ((struct scan){.found = SCAN_DAMAGED, .consumed = 1})

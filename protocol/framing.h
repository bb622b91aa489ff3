// What the framings of the serial links and of TCP have in common.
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
    // The whole frame's size once its header tells, for a framing whose limit is the receiver's.
    size_t announced_size;
};

typedef struct scan frame_scanner(struct bytes stream);

#define INCOMPLETE_SCAN ((struct scan){.found = SCAN_INCOMPLETE})
#define DAMAGED_SCAN ((struct scan){.found = SCAN_DAMAGED, .consumed = 1})

// For a receiver that holds `max_frame_size` bytes: a longer frame has a damaged length, and its
// end is not waited for.
static inline struct scan scan_within(frame_scanner *scan, struct bytes stream,
                                      size_t max_frame_size)
{
    struct scan found = scan(stream);
    return found.announced_size > max_frame_size ? DAMAGED_SCAN : found;
}

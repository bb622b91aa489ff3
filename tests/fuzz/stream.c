#include "tests/fuzz/stream.h"

#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

void check_stream(struct bytes stream, frame_scanner *scan, size_t max_frame_size,
                  void (*rebuild)(struct bytes content, struct buffer *frame))
{
    for (struct scan found; (found = scan(stream)).found != SCAN_INCOMPLETE;
         stream = bytes_after(stream, found.consumed)) {
        assert(found.consumed >= 1 && found.consumed <= stream.size);
        if (found.found == SCAN_DAMAGED) {
            assert(found.consumed == 1);
            continue;
        }
        struct bytes frame = bytes_first(stream, found.consumed);
        assert(frame.size <= max_frame_size);
        assert(found.content.size > 0 && is_part_of(found.content, frame));

        struct buffer again = buffer_on(malloc(frame.size), frame.size);
        rebuild(found.content, &again);
        assert(bytes_equal(buffer_bytes(&again), frame));
        free(again.data);
        // It may arrive in any pieces.
        for (size_t size = 0; size < frame.size; size++)
            assert(scan(bytes_first(frame, size)).found == SCAN_INCOMPLETE);
    }
    // A port's inbox would otherwise fill up.
    assert(stream.size < max_frame_size);
}

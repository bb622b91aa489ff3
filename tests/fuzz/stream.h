// What must hold for both serial framings.
#pragma once

#include "protocol/framing.h"

// Scans all of `stream`. `rebuild` is given the content of each frame, and has to make that frame.
void check_stream(struct bytes stream, frame_scanner *scan, size_t max_frame_size,
                  void (*rebuild)(struct bytes content, struct buffer *frame));

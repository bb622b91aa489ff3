// A card's own commands, in the transparent session of PC/SC Part 3. Many readers and cards lack a
// part of this, so no function reports a failure.
#pragma once

#include "tools/couplerctl/pcsc/connection.h"

enum frame_result {
    FRAME_ANSWERED,
    FRAME_REFUSED,  // by the card, with a NAK or with silence
    FRAME_NOT_SENT, // the reader cannot send the frame
};

bool start_session(const struct connection *connection);
void end_session(const struct connection *connection);
// An answer counts only if it fills `answer`.
enum frame_result send_frame(const struct connection *connection, struct bytes frame,
                             struct buffer *answer);
// A Type 2 tag that has refused a command answers no other until it is selected again.
void wake_type2(struct connection *connection);
void reset_quietly(struct connection *connection);

// A reader that behaves, except where the fuzz input tells it otherwise.
#pragma once

#include "readers/model.h"

// For each command the reader makes moves, up to one of the first six. A move is one of these and
// a counted run of bytes.
enum move {
    MOVE_USUAL,  // a plausible answer, as when no moves are left
    MOVE_ANSWER, // these bytes, as a success
    MOVE_STATUS, // the reply's status fields, and then its data
    MOVE_LATE,   // these bytes, but only when the next command has come
    MOVE_SILENCE,
    MOVE_BREAK, // the transfer fails, or the port hangs up
    MOVE_MORE_TIME,
    MOVE_STALE, // these bytes, in reply to an earlier command
    MOVE_NOTIFY,
    MOVE_RAW, // these bytes, as they are
    MOVE_COUNT,
};

// Transfers on their way to the host, each after its size in two bytes.
struct outbox {
    struct buffer transfers;
    uint8_t storage[16384];
};

struct hostile_reader {
    const struct model *model;
    struct bytes traits; // what it shows on USB: see libusb.c
    struct cursor moves;
    struct outbox replies;
    struct outbox notifications; // off USB they are among the replies
    uint8_t breakage;            // 0 while the link is sound
    bool may_deceive;            // it has sent what no host could tell from a true reply

    // The record of the application's current call.
    struct bytes command;
    // A direct or raw connection belongs to no card, so its command may go out with none powered.
    bool may_pass_unpowered;
    // A SAM that was just fitted has no power, so no command can reach it. Nor can a socket's
    // status tell an old notification from a new one, so the driver drops those that follow other
    // traffic within half a second.
    bool is_for_a_sam;
    unsigned times_heard;
    unsigned commands_heard; // APDUs and escapes, whatever their bytes
    struct bytes answer;
    // A bit for each slot whose card the driver has heard leave, and has not powered since.
    unsigned slots_left;
    unsigned slots_surely_left; // of those, the ones that it heard of after a longer silence
};

extern struct hostile_reader hostile;

// A length in one byte, or in two from F0 00 on, and as many of that many bytes as there are.
struct bytes take_counted(struct cursor *cursor);

void hostile_reset(const struct model *model, struct bytes traits);
// A new TCP connection holds nothing of the last.
void hostile_connect(void);
// What the host wrote in one go.
void hostile_hear(struct bytes bytes);
void hostile_notify(struct bytes notification);
// Moves the oldest transfer to `out`, which overruns if it is too small.
void outbox_take(struct outbox *outbox, struct buffer *out);
// Fills `out` with no regard for where transfers end.
void outbox_take_stream(struct outbox *outbox, struct buffer *out);

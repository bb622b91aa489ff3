// How a family's own commands serve PC/SC Part 3.
#pragma once

#include "support/bytes.h"

struct key;
struct request;

// The most bytes that one READ BINARY and one UPDATE BINARY are known to take.
struct block_access {
    size_t read;
    size_t update;
    // No source rules more out, so the reader gets a longer command first.
    bool may_read_more;
    bool may_update_more;
};

enum session_step {
    SESSION_START,
    SESSION_END,
    FIELD_OFF,
    FIELD_ON,
};

struct frame {
    struct bytes data;
    uint32_t timeout_us; // 0 leaves it to the reader
    struct buffer *answer;
    uint8_t last_bits; // of the answer; 0 for a whole byte
};

// Functions give a status word, which is SW_UNSUPPORTED or FRAME_UNANSWERED where that fits.
struct part3_support {
    struct block_access classic;
    struct block_access type2;
    struct block_access iso15693; // zeros if neither command is known to serve these
    // A command's code and parameters in, the answer without its flags out. NULL: use frames.
    uint16_t (*iso15693_command)(struct request *request, struct bytes command, struct buffer *out);

    uint16_t (*change_value)(struct request *request, uint8_t block, bool adds, uint32_t amount);
    uint16_t (*steer)(struct request *request, enum session_step step);
    uint16_t (*transceive)(struct request *request, struct frame *frame);
};

enum {
    ANY_LENGTH = 255,
    FRAME_UNANSWERED = 0x6401,
};

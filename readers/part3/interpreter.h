// What a reader's own commands of class FF can do. Each vendor describes its models with this.
#pragma once

#include "readers/part3/request.h"

struct key_slot {
    uint8_t number;
    uint8_t type; // 0 if it serves as either
};

// The most bytes that one READ BINARY and one UPDATE BINARY take.
struct block_access {
    size_t read;
    size_t update;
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
struct interpreter {
    bool follows_le_rules; // in GET DATA
    bool gives_historical_bytes;

    // With none, the reader lacks LOAD KEYS and takes a key through store_key().
    const struct key_slot *volatile_slots;
    size_t volatile_slot_count;
    // A non-volatile key is named by the same number as a volatile one, so the later load wins.
    bool keys_share_numbers;
    bool starts_with_factory_keys; // in its volatile slots
    bool has_obsolete_authenticate;
    // The instructions that use the reader's keys without GENERAL AUTHENTICATE.
    struct bytes key_users;
    uint16_t (*store_key)(struct request *request, uint8_t number, const struct key *key);

    struct block_access classic;
    struct block_access type2;
    struct block_access iso15693; // zeros if it has neither command for these
    bool reads_trailers_alone;
    // READ BINARY takes Le = 00, and gives as many blocks as it likes.
    bool reads_without_length;
    // UPDATE BINARY takes 16 bytes for one Type 2 page, and drops the last 12.
    bool has_compatibility_write;
    // A command's code and parameters in, the answer without its flags out. NULL: use frames.
    uint16_t (*iso15693_command)(struct request *request, struct bytes command, struct buffer *out);

    uint16_t (*change_value)(struct request *request, uint8_t block, bool adds, uint32_t amount);

    bool has_transparent_session;
    bool can_leave_crc_alone;
    uint16_t (*steer)(struct request *request, enum session_step step);
    uint16_t (*transceive)(struct request *request, struct frame *frame);
};

enum {
    ANY_LENGTH = 255,
    FRAME_UNANSWERED = 0x6401,
};

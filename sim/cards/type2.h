// NFC Forum Type 2 tags: 4-byte pages, with lock bits and a one-time-programmable page.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour type2_behaviour;

enum {
    TYPE2_PAGE_SIZE = 4,
    TYPE2_COUNTERS = 3,
    // Answers of four bits, with no CRC.
    TYPE2_ACK = 0x0A,
    TYPE2_NAK = 0x00,

    // The tearing flag of a counter, and of the dynamic lock bytes, whose last write was whole.
    TYPE2_NOT_TORN = 0xBD,

    // In the answer to GET_VERSION.
    TYPE2_VENDOR_OFFSET = 1,
    TYPE2_PRODUCT_OFFSET = 2,
    TYPE2_SUBTYPE_OFFSET = 3,
    TYPE2_STORAGE_OFFSET = 6,
    TYPE2_PRODUCT_ULTRALIGHT = 0x03,
    TYPE2_PRODUCT_NTAG = 0x04,

    MY_D_COUNTER_PAGE = 0x22,
};

enum type2_chip {
    CHIP_ULTRALIGHT,
    CHIP_ULTRALIGHT_C, // its last pages hold a 3DES key
    CHIP_NTAG,         // and Ultralight EV1; its last four pages hold the settings and a password
    CHIP_MY_D_MOVE,
};

// A kind's `greeting` is its answer to GET_VERSION.
struct type2_details {
    enum type2_chip chip;
    uint8_t ndef_size; // in units of 8 bytes; 0 if it comes unformatted
    // The lock bits for the pages from 16 on.
    unsigned lock_page;
    uint16_t lock_bits;
    unsigned pages_per_lock_bit;
    struct bytes lock_control; // the value of that TLV, where a new tag has the TLV
    bool has_counter_page;
};

struct type2_state {
    bool authenticated;
    uint8_t signature[32];
    uint32_t counters[TYPE2_COUNTERS];
    bool has_counted_read;
    uint8_t password[4]; // of a my-d move, which keeps it outside its pages
    // Of an Ultralight C.
    uint8_t key[16];
    bool knows_key; // a dump may lack it
    bool challenged;
    uint8_t challenge[8];
    uint8_t chaining[8];
};

static inline enum type2_chip type2_chip(const struct card *card)
{
    return ((const struct type2_details *)card->kind.details)->chip;
}

bool is_type2(const struct card *card);
// The pages CFG0 and CFG1 of a CHIP_NTAG.
static inline const uint8_t *ntag_settings(const struct card *card)
{
    return card_block(card, card->kind.block_count - 4);
}
// Whether an answer to a frame is an ACK or a NAK.
bool type2_is_four_bits(const struct card *card, struct bytes answer);

// type2_frames.c
// The tag's READ command: four pages, going round to page 0 at the end.
enum card_result type2_read_four(struct card *card, unsigned page, struct buffer *out);
bool type2_take_frame(struct card *card, struct bytes frame, struct buffer *answer);

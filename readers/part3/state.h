// What the driver remembers in order to stand in for a reader's missing Part 3 commands.
#pragma once

#include "protocol/atr.h"
#include "protocol/pix.h"
#include "readers/device.h"

enum {
    KEY_SIZE = 6,
    KEY_A = 0x60,
    KEY_B = 0x61,
    // Every reader gets this many volatile keys.
    VOLATILE_KEY_COUNT = 32,
    // No reader's own numbers go further.
    KEY_NUMBER_LIMIT = 80,
};

struct key {
    bool known;
    uint8_t type; // 0 if it serves as either
    uint8_t value[KEY_SIZE];
};

// It outlasts the link, so that an application need not notice a reader's loss of power. It is
// wiped when another device takes the reader's place.
struct key_ring {
    // By the numbers that applications use.
    struct key loaded[KEY_NUMBER_LIMIT];
    bool is_non_volatile[KEY_NUMBER_LIMIT];
    // By the reader's own numbers.
    struct key in_reader[KEY_NUMBER_LIMIT];
    unsigned borrowings;
    bool reader_takes_keys; // it has accepted a LOAD KEYS
};

enum part3_card_kind {
    KIND_OTHER_STORAGE,
    KIND_CLASSIC,
    KIND_TYPE2,
    KIND_ISO15693,
    KIND_PROCESSOR,
};

// A key as GENERAL AUTHENTICATE names it, and its value if the driver has that.
struct login {
    uint8_t type;
    uint8_t number;
    struct key key;
};

// Since its last power-up.
struct card_state {
    enum part3_card_kind kind;
    struct pix pix;
    uint8_t atr[ATR_MAX_SIZE];
    size_t atr_size;
    size_t block_size; // 0 until it is known
    uint8_t uid[10];
    size_t uid_size; // likewise

    bool logged_in;
    unsigned login_block;
    struct login login;

    bool in_session;
    bool session_is_readers; // and not one that the driver carries out
    bool field_is_off;
    bool frames_have_crc; // the application adds and checks it
};

// Only the files of this folder use the members.
struct part3 {
    struct device *device;
    const struct options *options;
    struct key_ring *keys;
    // Keys and card state are kept for one slot, as no model has a second antenna slot.
    bool translates;
    unsigned slot;
    struct card_state card;
};

// CCID 1.1: bulk messages, slot notifications and the class descriptor.
#pragma once

#include "support/bytes.h"

enum {
    CCID_HEADER_SIZE = 10,
    CCID_DESCRIPTOR_SIZE = 54,
};

enum ccid_type {
    CCID_NOTIFY_SLOT_CHANGE = 0x50,
    CCID_NOTIFY_HARDWARE_ERROR = 0x51,
    CCID_SET_PARAMETERS = 0x61,
    CCID_POWER_ON = 0x62,
    CCID_POWER_OFF = 0x63,
    CCID_GET_SLOT_STATUS = 0x65,
    CCID_ESCAPE = 0x6B,
    CCID_GET_PARAMETERS = 0x6C,
    CCID_RESET_PARAMETERS = 0x6D,
    CCID_XFR_BLOCK = 0x6F,
    CCID_DATA_BLOCK = 0x80,
    CCID_SLOT_STATUS = 0x81,
    CCID_PARAMETERS = 0x82,
    CCID_ESCAPE_REPLY = 0x83,
};

// bStatus holds one value of each of the next two.
enum ccid_card_status {
    CCID_CARD_ACTIVE = 0x00,
    CCID_CARD_INACTIVE = 0x01,
    CCID_CARD_ABSENT = 0x02,
};

enum ccid_command_status {
    CCID_DONE = 0x00,
    CCID_FAILED = 0x40,
    CCID_TIME_EXTENSION = 0x80,
};

// bError. Values from 01 to 7F are the offset of the field that was refused.
enum ccid_error {
    CCID_ERROR_UNSUPPORTED = 0x00,
    CCID_ERROR_BAD_LENGTH = 0x01,
    CCID_ERROR_BAD_SLOT = 0x05,
    CCID_ERROR_BAD_LEVEL = 0x08,
    CCID_ERROR_LAST_OFFSET = 0x7F,
    CCID_ERROR_SLOT_BUSY = 0xE0,
    CCID_ERROR_OVERRUN = 0xFC,
    CCID_ERROR_MUTE = 0xFE,
};

// wLevelParameter and bChainParameter.
enum ccid_chain {
    CCID_CHAIN_WHOLE = 0x00,
    CCID_CHAIN_MORE_FOLLOWS = 0x01,
    CCID_CHAIN_CONTINUES = 0x02,
    CCID_CHAIN_NEXT_PLEASE = 0x10,
};

struct ccid_message {
    uint8_t type;
    uint8_t slot;
    uint8_t sequence;
    union {
        uint8_t parameters[3]; // of a command
        struct {               // of a reply
            uint8_t status;
            uint8_t error;
            uint8_t chain;
        };
    };
    struct bytes data;
};

void ccid_put_message(struct buffer *out, const struct ccid_message *message);
// Bytes after the declared length are ignored: some readers pad their replies.
bool ccid_parse_message(struct bytes bytes, struct ccid_message *message);
uint8_t ccid_reply_type(uint8_t command_type);
bool ccid_is_reply_to(const struct ccid_message *reply, const struct ccid_message *command);
enum ccid_card_status ccid_card_status(const struct ccid_message *reply);
enum ccid_command_status ccid_command_status(const struct ccid_message *reply);
bool ccid_says_busy(const struct ccid_message *reply);
const char *ccid_error_text(uint8_t error);

// One slot's two bits in a NotifySlotChange bitmap. False if the bitmap does not reach that far.
bool ccid_slot_change(struct bytes bitmap, unsigned slot, bool *present, bool *changed);

enum ccid_feature {
    CCID_FEATURE_ACTIVATES = 0x04,  // it powers a card up at its insertion
    CCID_FEATURE_NEGOTIATES = 0x40, // the reader wants no SetParameters
    CCID_FEATURE_SHORT_APDU = 0x20000,
    CCID_FEATURE_EXTENDED_APDU = 0x40000,
};

struct ccid_descriptor {
    unsigned slot_count;
    uint32_t clock_khz;
    uint32_t max_bit_rate;
    uint32_t features;
    uint32_t max_message_size;
    unsigned busy_slots; // how many can work at once
};

// Looks through a run of USB descriptors for the CCID one.
bool ccid_find_descriptor(struct bytes descriptors, struct ccid_descriptor *descriptor);

// ISO 7816-4 commands and responses.
#pragma once

#include "support/bytes.h"

enum {
    APDU_MAX_SHORT_COMMAND = 261,
    APDU_MAX_SHORT_RESPONSE = 258,
    APDU_MAX_EXTENDED_DATA = 65536,
    APDU_MAX_EXTENDED_COMMAND = 65544,
    APDU_MAX_EXTENDED_RESPONSE = 65538,
    // PC/SC Part 3 addresses the reader itself with this class.
    APDU_CLASS_READER = 0xFF,
};

enum apdu_instruction {
    INS_LOAD_KEYS = 0x82,
    INS_GET_CHALLENGE = 0x84,
    INS_GENERAL_AUTHENTICATE = 0x86,
    INS_OBSOLETE_AUTHENTICATE = 0x88,
    INS_SELECT = 0xA4,
    INS_READ_BINARY = 0xB0,
    INS_GET_RESPONSE = 0xC0,
    INS_ENVELOPE = 0xC2,
    INS_GET_DATA = 0xCA,
    INS_UPDATE_BINARY = 0xD6,
};

enum status_word {
    SW_SUCCESS = 0x9000,
    SW_MORE_DATA = 0x6100, // plus its length
    SW_END_OF_DATA = 0x6282,
    SW_FAILED = 0x6300,
    SW_MEMORY_FAILURE = 0x6581,
    SW_WRONG_LENGTH = 0x6700,
    SW_WRONG_CLASS = 0x6800,
    SW_SECURITY_NOT_SATISFIED = 0x6982,
    SW_AUTHENTICATION_BLOCKED = 0x6983,
    SW_CONDITIONS_NOT_SATISFIED = 0x6985,
    SW_NOT_ALLOWED = 0x6986,
    SW_BAD_KEY_NUMBER = 0x6988,
    SW_BAD_KEY_LENGTH = 0x6989,
    SW_WRONG_DATA = 0x6A80,
    SW_UNSUPPORTED = 0x6A81,
    SW_NOT_FOUND = 0x6A82,
    SW_NO_SPACE = 0x6A84,
    SW_WRONG_PARAMETERS = 0x6B00,
    SW_WRONG_LE = 0x6C00, // plus the right one
    SW_UNKNOWN_INSTRUCTION = 0x6D00,
    SW_UNKNOWN_CLASS = 0x6E00,
    SW_NO_DIAGNOSIS = 0x6F00,
};

struct apdu {
    uint8_t cla;
    uint8_t ins;
    uint8_t p1;
    uint8_t p2;
    struct bytes data;
    bool extended;
    bool has_le;
    size_t le; // 0 asks for all there is
};

// False when the lengths fit none of the standard's cases. The header is filled in even then.
bool apdu_parse(struct bytes bytes, struct apdu *apdu);
// P1 and P2 as one number.
uint16_t apdu_address(const struct apdu *apdu);

// 0 when the response is too short to have one.
uint16_t response_status(struct bytes response);
struct bytes response_data(struct bytes response);

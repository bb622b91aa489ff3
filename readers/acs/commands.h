// The commands for an ACS reader itself, and their answers.
#pragma once

#include "protocol/apdu.h"

// An escape is these, a code, a length byte and data. Its answer is E1 00 00 00, a length and data.
#define ACS_ESCAPE 0xE0, 0x00, 0x00
// A pseudo-APDU is these, a code, a parameter, a length byte and data.
#define ACS_PSEUDO_APDU APDU_CLASS_READER, 0x00

// ACR128U manual, chapter 5. Later readers keep most of them.
enum acs_escape_code {
    ACS_FIRMWARE_VERSION = 0x18,
    ACS_READ_RF_REGISTER = 0x19,
    ACS_WRITE_RF_REGISTER = 0x1A,
    ACS_FRAMES = 0x1F,
    ACS_CARD_TYPES = 0x20, // with other lengths, the ACR128U's transceiver setting
    ACS_SIGNALS = 0x21,
    ACS_POLL_ONCE = 0x22,
    ACS_POLLING = 0x23,
    ACS_SPEED = 0x24,
    ACS_ANTENNA = 0x25,
    ACS_BUZZER = 0x28,
    ACS_LEDS = 0x29,
    ACS_MODULATION = 0x2A,
    ACS_EXCLUSIVE_MODE = 0x2B,
    ACS_ERROR_HANDLING = 0x2C,
    ACS_REFRESH = 0x2D,
    ACS_GUARD_TIMES = 0x2E,
    ACS_MIFARE_PLUS = 0x2F,
    ACS_SERIAL_NUMBER = 0x33, // from the ACR1252U on
};

// What ACS_REFRESH takes, as bits.
enum acs_interface {
    ACS_ICC = 0x01,
    ACS_PICC = 0x02,
    ACS_SAM = 0x04,
};

// ACR122U manual 2.04, chapter 6.
enum acs_pseudo_apdu_code {
    ACS_DIRECT = 0x00, // a frame for the card, or on the ACR122U a command for its PN532
    ACR122_SIGNALS = 0x40,
    ACR122_TIMEOUT = 0x41,
    ACR122_FIRMWARE_VERSION = 0x48, // the answer has no status word
    ACR122_READ_POLLING = 0x50,
    ACR122_SET_POLLING = 0x51,
    ACR122_CARD_BEEP = 0x52,
};

// PN532 user manual (UM0701), chapter 7.
enum pn532_code {
    PN532_COMMAND = 0xD4,
    PN532_ANSWER = 0xD5,
    PN532_RF_CONFIGURATION = 0x32,
    PN532_DATA_EXCHANGE = 0x40,
    PN532_COMMUNICATE_THRU = 0x42,
};

// The data is at most 255 bytes.
void acs_put_escape(struct buffer *out, uint8_t code, struct bytes data);
void acs_put_pseudo_apdu(struct buffer *out, uint8_t code, uint8_t parameter, struct bytes data);
// False unless it is the answer to an escape.
bool acs_parse_answer(struct bytes answer, struct bytes *data);

// The commands of the Multi-ISO RS232 manual that protocol/epcsc.h leaves out.
#pragma once

#include "protocol/apdu.h"
#include "protocol/epcsc.h"

// Chapter 5: what follows EPCSC_LOAD_KEYS, or MULTI_ISO_LOAD_KEY in an APDU.
enum multi_iso_key_kind {
    MULTI_ISO_CLASSIC_KEY = 0x00,
    MULTI_ISO_DESFIRE_KEY = 0x01,
    MULTI_ISO_PLUS_KEY = 0x03,
    MULTI_ISO_ULTRALIGHT_C_KEY = 0x04,
    MULTI_ISO_PIN = 0xFF,
};

// Chapter 4: what follows EPCSC_READER_CONTROL.
enum multi_iso_record_command {
    MULTI_ISO_READ_STATIC = 0x01,
    MULTI_ISO_WRITE_STATIC = 0x02,
    MULTI_ISO_READ_DYNAMIC = 0x03,
    MULTI_ISO_WRITE_DYNAMIC = 0x04,
};

// The addresses of the two static records.
#define MULTI_ISO_RF_RECORD 0x00, 0x03
#define MULTI_ISO_FIRMWARE_RECORD 0x1C, 0x00

// An APDU for the reader itself is these, Lc and data.
#define MULTI_ISO_READER_APDU APDU_CLASS_READER, 0x00, 0x00, 0x00

enum {
    MULTI_ISO_LOAD_KEY = 0x07,
    MULTI_ISO_RF_RECORD_SIZE = 128,
    MULTI_ISO_FIRMWARE_RECORD_SIZE = 32,

    // Instructions, from chapter 6.
    MULTI_ISO_CARD_COMMAND = 0xFC,
    MULTI_ISO_TRAVERSE = 0xFD,
};

// The PIN is good for one key. An empty one is the factory's.
void multi_iso_put_authenticate(struct buffer *out, struct bytes pin);
// An ISO 15693 command's code and parameters, as an APDU.
void multi_iso_put_tag_command(struct buffer *out, struct bytes command, bool gives_data);

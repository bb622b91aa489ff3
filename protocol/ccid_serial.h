// SpringCard's CCID over serial:
//     CD | endpoint | a message with CCID's 10-byte header | XOR of all but CD
// Control requests use the same header, with value, index and one more byte as parameters.
#pragma once

#include "protocol/ccid.h"
#include "protocol/framing.h"

enum {
    CCID_SERIAL_ENVELOPE = 3, // what a frame adds to its message
    // What every coupler holds, and a K663 at most (SpringCard, "CCID (PCSC) over Serial").
    CCID_SERIAL_SHORT_PAYLOAD = 262,
    CCID_SERIAL_SHORT_FRAME = CCID_SERIAL_SHORT_PAYLOAD + CCID_HEADER_SIZE + CCID_SERIAL_ENVELOPE,
    // The limit of SpringCard's own host, springcard-ccid-serial.
    CCID_SERIAL_MAX_PAYLOAD = 65545,
    CCID_SERIAL_MAX_FRAME = CCID_SERIAL_MAX_PAYLOAD + CCID_HEADER_SIZE + CCID_SERIAL_ENVELOPE,
};

enum ccid_serial_endpoint {
    CCID_SERIAL_CONTROL_OUT = 0x00,
    CCID_SERIAL_BULK_OUT = 0x02,
    CCID_SERIAL_CONTROL_IN = 0x80,
    CCID_SERIAL_BULK_IN = 0x81,
    CCID_SERIAL_INTERRUPT_IN = 0x83,
};

enum ccid_serial_request {
    CCID_SERIAL_GET_STATUS = 0x00,
    CCID_SERIAL_GET_DESCRIPTOR = 0x06,
    CCID_SERIAL_SET_CONFIGURATION = 0x09,
};

enum ccid_serial_status {
    CCID_SERIAL_WELL = 0x00,
    CCID_SERIAL_UNKNOWN_REQUEST = 0x01,
    CCID_SERIAL_BUSY = 0xFC,
    CCID_SERIAL_NOT_STARTED = 0xFD,
    CCID_SERIAL_TOO_LONG = 0xFE,
    CCID_SERIAL_BAD_FRAME = 0xFF,
};

enum {
    CCID_SERIAL_OPTION_NOTIFY = 0x01
};

struct ccid_serial_control {
    uint8_t request;
    uint16_t value; // for a descriptor: its type, and its index in the high byte
    uint16_t index;
    union {
        uint8_t option; // of a request
        uint8_t status; // of a reply
    };
    struct bytes data;
};

void ccid_serial_put_frame(struct buffer *out, uint8_t endpoint, struct bytes message);
// The content of a frame is its endpoint and then its message. scan_within() adds a
// coupler's own limit.
struct scan ccid_serial_scan(struct bytes stream);

void ccid_serial_put_control(struct buffer *out, const struct ccid_serial_control *control);
bool ccid_serial_parse_control(struct bytes message, struct ccid_serial_control *control);

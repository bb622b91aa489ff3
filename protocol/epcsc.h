// Identive's e-PC/SC packets (Multi-ISO RS232 manual, chapter 4):
//     0D 0A | length, low byte first | checksum | opcode or status | data | checksum
#pragma once

#include "protocol/framing.h"

enum {
    EPCSC_MAX_DATA = 270,
    EPCSC_MAX_PACKET = EPCSC_MAX_DATA + 7,
    // The reader acknowledges each piece of this size, and a shorter last one.
    EPCSC_PIECE_SIZE = 16,
    EPCSC_ACK = 0xFF,
};

enum epcsc_opcode {
    EPCSC_CONNECT = 0x01,
    EPCSC_DISCONNECT = 0x02,
    EPCSC_STATUS = 0x03,
    EPCSC_TRANSMIT = 0x04,
    EPCSC_READER_PARAMETERS = 0x80,
    EPCSC_LINE_SETTINGS = 0x81,
    EPCSC_LOAD_KEYS = 0x82,
    EPCSC_READER_AUTHENTICATE = 0x83,
    EPCSC_READER_CONTROL = 0x85,
    EPCSC_TOM_MODE = 0x92,
};

enum epcsc_status {
    EPCSC_SUCCESS = 0x00,
    EPCSC_BAD_LENGTH = 0x01,
    EPCSC_BAD_SLOT = 0x05,
    EPCSC_BAD_PARAMETER = 0x80,
    EPCSC_NOT_CONNECTED = 0x81,
    EPCSC_UNKNOWN_OPCODE = 0x83,
    EPCSC_NO_DATA_FROM_HOST = 0x84,
    EPCSC_FRAMING_ERROR = 0x87,
    EPCSC_BAD_CHECKSUM = 0x88,
    EPCSC_FIFO_OVERFLOW = 0x89,
    EPCSC_ACCESS_DENIED = 0x8A,
    EPCSC_INVALID_KEY = 0x8B,
    EPCSC_AUTHENTICATION_FAILED = 0x8C,
    EPCSC_RETRY = 0x8D,
    EPCSC_INVALID_FIRMWARE = 0x92,
    EPCSC_NOT_A_PACKET = 0x93,
    EPCSC_TIMED_OUT = 0x94,
    EPCSC_HARDWARE_ERROR = 0xFB,
    EPCSC_PARITY_ERROR = 0xFD,
    EPCSC_NO_CARD = 0xFE,
};

// The content is `head`, which begins with the opcode or status, followed by `rest`. Content that
// is too long for a packet overruns the buffer.
void epcsc_put_packet(struct buffer *out, struct bytes head, struct bytes rest);
struct scan epcsc_scan(struct bytes stream);

// The answer to EPCSC_READER_PARAMETERS.
struct epcsc_parameters {
    uint16_t firmware_version;
    struct bytes serial_number;
    struct bytes manufacturer;
    struct bytes product;
};

// The manual prints a length of 32 bytes for fields that add up to 109, so both are taken.
bool epcsc_parse_parameters(struct bytes data, struct epcsc_parameters *parameters);

// The data objects of FF C2, from the second supplement to PC/SC Part 3.
#pragma once

#include "protocol/tlv.h"
#include "readers/part3/commands.h"

enum object_function {
    MANAGE_SESSION = 0x00,
    TRANSPARENT_EXCHANGE = 0x01,
    SWITCH_PROTOCOL = 0x02,
    CHANGE_VALUE = 0x03,
};

enum object_tag {
    TAG_VERSION = 0x80,
    TAG_START_SESSION = 0x81,
    TAG_END_SESSION = 0x82,
    TAG_FIELD_OFF = 0x83,
    TAG_FIELD_ON = 0x84,
    TAG_SWITCH_PROTOCOL = 0x8F,
    TAG_FRAMING = 0x90,
    TAG_SENT_BITS = 0x91,
    TAG_RECEIVED_BITS = 0x92,
    TAG_TRANSCEIVE = 0x95,
    TAG_RECEPTION_ERRORS = 0x96,
    TAG_CARD_ANSWER = 0x97,
    TAG_INCREMENT = 0xA0,
    TAG_DECREMENT = 0xA1,
    TAG_STATUS = 0xC0,
    TAG_TIMER = 0x5F46,
};

// The objects of one command.
struct object_run {
    struct request *request;
    struct cursor objects; // those still to come
    uint32_t timeout_us;   // for the transceive that follows
    uint32_t paused_ms;
};

// Both give the object's status, and add any objects of their own to the response.
uint16_t session_run_object(struct object_run *run, const struct tlv *object);
uint16_t value_run_object(struct request *request, const struct tlv *object);

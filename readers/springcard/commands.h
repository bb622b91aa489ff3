// The commands for a SpringCard coupler itself, and their answers.
#pragma once

#include "protocol/apdu.h"

enum {
    SPRINGCARD_CONTROL = 0x58, // the first byte of an ordinary control sequence
    // The first byte of its answer.
    SPRINGCARD_OK = 0x00,
    SPRINGCARD_NOT_DEFINED = 0x16, // a register that has its default
};

// CSB6 manual, 3.4; K663 manual, 7.2.
enum springcard_sequence {
    SPRINGCARD_WRITE_REGISTER = 0x0D,
    SPRINGCARD_READ_REGISTER = 0x0E,
    SPRINGCARD_BUZZER = 0x1C,
    SPRINGCARD_LEDS = 0x1E,
    SPRINGCARD_PRODUCT_DATA = 0x20,
    SPRINGCARD_SLOT_NAME = 0x21,
    SPRINGCARD_STOP_SLOT = 0x22,
    SPRINGCARD_START_SLOT = 0x23,
    SPRINGCARD_SET_TEMPORARILY = 0x8D, // in the K663 manual only
};

// SpringCore documentation, Direct Protocol, CONTROL class. 20 to 23 are as above.
enum springcore_sequence {
    SPRINGCORE_READ_REGISTER = 0x81,
    SPRINGCORE_WRITE_REGISTER = 0x82,
    SPRINGCORE_APPLY_REGISTERS = 0x8F,
    SPRINGCORE_LEDS = 0x92,
    SPRINGCORE_BUZZER = 0x93,
    SPRINGCORE_AUTOMATIC_SIGNALS = 0x9B,
};

// An address above FF is a SpringCore's.
enum springcard_register {
    SPRINGCARD_CLASS_REGISTER = 0xB2,
    SPRINGCARD_MODE_REGISTER = 0xC0,
    SPRINGCORE_CLASS_REGISTER = 0x02BF,
};

// CSB6 manual, 2.1.3; K663 manual, chapter 3.
enum springcard_instruction {
    SPRINGCARD_READER_CONTROL = 0xF0,
    SPRINGCARD_CHIP_CONTROL = 0xF1,
    SPRINGCARD_CLASSIC_READ = 0xF3,
    SPRINGCARD_CLASSIC_WRITE = 0xF4,
    SPRINGCARD_CLASSIC_VALUE = 0xF5,
    SPRINGCARD_MEMORY_CONTROL = 0xF6,
    SPRINGCARD_SLOT_CONTROL = 0xFB,
    SPRINGCARD_CONFIGURE_SAM = 0xFC,
    SPRINGCARD_TEST = 0xFD,
    SPRINGCARD_ENCAPSULATE = 0xFE,
};

// P1 and P2 of SLOT CONTROL.
#define SPRINGCARD_RESUME_TRACKING 0x00, 0x00
#define SPRINGCARD_SUSPEND_TRACKING 0x01, 0x00
#define SPRINGCARD_FIELD(on) 0x10, (on)
#define SPRINGCARD_STOP 0xDE, 0xAD

// False unless the answer to a control sequence tells of success.
bool springcard_parse_answer(struct bytes answer, struct bytes *data);

void springcard_put_read_register(struct buffer *out, unsigned address);
// To the non-volatile memory. An empty value erases the register.
void springcard_put_write_register(struct buffer *out, unsigned address, struct bytes value);
// False if the reader does not tell. The value is empty where the default applies.
bool springcard_parse_register(struct bytes answer, struct bytes *value);

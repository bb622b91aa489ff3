// SpringCard's couplers, on USB and on serial.
#pragma once

#include "readers/vendor.h"

extern const struct vendor springcard_vendor;

enum {
    SPRINGCARD_CONTROL = 0x58, // the first byte of every control sequence
    SPRINGCARD_OK = 0x00,      // the first byte of its answer
    SPRINGCARD_READER_CONTROL = 0xF0,
    SPRINGCARD_ENCAPSULATE = 0xFE,

    SPRINGCARD_READ_REGISTER = 0x0E,
    SPRINGCARD_SET_TEMPORARILY = 0x8D,
    SPRINGCARD_CLASS_REGISTER = 0xB2,
    SPRINGCARD_INTERPRETER_OFF = 0x00,
};

// Models of one family have the same registers.
enum springcard_family {
    SPRINGCARD_CSB6,
    SPRINGCARD_K663,
    SPRINGCARD_CORE,
};

enum springcard_family springcard_family(const struct model *model);

struct springcard_state {
    // The class bytes that the reader's APDU interpreter may be listening to, besides FF.
    bool possible_classes[256];
    // The one that it is known to listen to, or 0.
    uint8_t certain_class;
    bool has_left_class_ff;
};

// The data of a successful answer to a control sequence, or nothing.
struct bytes springcard_ask(struct coupler *coupler, unsigned slot, struct bytes sequence,
                            struct buffer storage);

// guard.c
// The control sequence in an escape or an APDU, without its first byte.
bool springcard_find_sequence(const struct coupler *coupler, struct bytes command,
                              struct bytes *sequence);
const struct escape_rule *springcard_judge_escape(const struct coupler *coupler,
                                                  struct bytes escape);
const struct escape_rule *springcard_judge_apdu(const struct coupler *coupler, struct bytes apdu);

// class_byte.c
void springcard_learn_class(struct coupler *coupler);
void springcard_after_escape(struct coupler *coupler, unsigned slot, struct bytes command,
                             struct bytes answer);

// interpreter.c
const struct interpreter *springcard_interpreter_of(const struct coupler *coupler);

// describe.c
void springcard_describe(struct coupler *coupler);
bool springcard_identify_card(struct coupler *coupler, unsigned slot, struct buffer *atr);

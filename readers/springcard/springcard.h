// SpringCard's couplers, on USB and on serial.
#pragma once

#include "readers/vendor.h"

extern const struct vendor springcard_vendor;

enum {
    SPRINGCARD_CONTROL = 0x58, // the first byte of every control sequence
    SPRINGCARD_OK = 0x00,      // the first byte of its answer
    SPRINGCARD_ENCAPSULATE = 0xFE,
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
void springcard_learn_class(struct coupler *coupler);
const struct escape_rule *springcard_judge_escape(const struct coupler *coupler,
                                                  struct bytes escape);
const struct escape_rule *springcard_judge_apdu(const struct coupler *coupler, struct bytes apdu);
void springcard_after_escape(struct coupler *coupler, unsigned slot, struct bytes command,
                             struct bytes answer);

// interpreter.c
const struct interpreter *springcard_interpreter_of(const struct coupler *coupler);

// describe.c
void springcard_describe(struct coupler *coupler);
bool springcard_identify_card(struct coupler *coupler, unsigned slot, struct buffer *atr);

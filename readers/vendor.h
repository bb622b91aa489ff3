// All that differs between vendors. Most operations may be NULL where there is nothing to do.
#pragma once

#include "protocol/pix.h"
#include "readers/coupler.h"
#include "readers/escape_rule.h"

struct vendor {
    uint16_t usb_vendor;
    const struct model *models; // the last has no name
    enum pix_dialect dialect;
    // What control code 2079 puts before its input; empty if the vendor has no such code.
    struct bytes escape_prefix;
    // Of `vendor_state` in each coupler, which starts as zeros.
    size_t state_size;

    // Asks the reader for its firmware and its slots. Only a lost link makes the reader unusable,
    // so there is no outcome.
    void (*describe)(struct coupler *coupler);
    // Without wearing the reader's memory.
    void (*set_beep)(struct coupler *coupler, bool on);

    const struct escape_rule *(*judge_escape)(const struct coupler *coupler, struct bytes escape);
    // NULL for an APDU that does not steer the reader.
    const struct escape_rule *(*judge_apdu)(const struct coupler *coupler, struct bytes apdu);
    // Follows each escape or APDU that had a rule and was sent, whatever came of it.
    void (*after_escape)(struct coupler *coupler, unsigned slot, struct bytes command,
                         struct bytes answer);

    // NULL while class FF goes to the card.
    const struct interpreter *(*interpreter_of)(const struct coupler *coupler);

    // Both put a Part 3 ATR and return true, or put nothing.
    // For a well-formed pseudo-ATR whose historical bytes may not be the standard's.
    bool (*repair_atr)(struct coupler *coupler, unsigned slot, struct bytes historical,
                       struct buffer *atr);
    // For a card that came with no usable ATR.
    bool (*identify_card)(struct coupler *coupler, unsigned slot, struct buffer *atr);
};

// For the driver's own questions, which no guard stops and which hold no secret. The answer is
// put in `storage`, and is empty if there is none.
struct bytes coupler_ask_reader(struct coupler *coupler, unsigned slot, struct bytes escape,
                                struct buffer storage);
// GET DATA, without its status word.
bool coupler_get_data(struct coupler *coupler, unsigned slot, uint8_t p1, struct buffer *data);

// The answer to reset of ISO 7816-3, and the CCID parameters that follow from it.
#pragma once

#include "protocol/ccid.h"

enum {
    ATR_MAX_SIZE = 33,
    ATR_MAX_HISTORICAL = 15,
    ATR_DEFAULT_FI_DI = 0x11,
};

// What an ATR leaves out has the standard's default value.
struct atr {
    struct bytes whole;
    bool inverse_convention;
    unsigned protocols;      // bit n is set if T=n is offered
    unsigned first_protocol; // the one that the card speaks with no PPS
    bool specific_mode;      // the card allows no other speed
    uint8_t fi_di;
    uint8_t guard_time;
    uint8_t t0_waiting_integer;
    uint8_t t1_ifsc;
    uint8_t t1_waiting_integers;
    bool t1_uses_crc;
    struct bytes historical;
};

enum atr_verdict {
    ATR_WELL_FORMED,
    ATR_BAD_START,
    ATR_TOO_SHORT,
    ATR_TOO_LONG,
    ATR_BAD_CHECKSUM,
};

// Fills in what can be read, whatever the verdict: real cards have flawed ATRs and still work.
enum atr_verdict atr_parse(struct bytes bytes, struct atr *atr);

// 0 for a reserved value.
uint64_t atr_bit_rate(uint8_t fi_di, uint32_t clock_khz);
// The fastest Fi/Di that both the card and the slot can do.
uint8_t atr_best_fi_di(const struct atr *atr, const struct ccid_descriptor *slot);
// The data of a SetParameters message for T=0 or T=1.
void atr_put_ccid_parameters(struct buffer *out, const struct atr *atr, unsigned protocol,
                             uint8_t fi_di);

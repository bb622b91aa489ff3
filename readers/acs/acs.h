// ACS's readers.
#pragma once

#include "readers/vendor.h"

extern const struct vendor acs_vendor;

// The start of every escape; the answer starts E1 00 00 00, then a length.
#define ACS_ESCAPE 0xE0, 0x00, 0x00

// guard.c
const struct escape_rule *acs_judge_escape(const struct coupler *coupler, struct bytes escape);

// atr.c
bool acs_repair_atr(struct coupler *coupler, unsigned slot, struct bytes historical,
                    struct buffer *atr);
bool acs_identify_card(struct coupler *coupler, unsigned slot, struct buffer *atr);

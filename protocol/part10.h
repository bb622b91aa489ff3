// The two lists of PC/SC Part 10: a reader's features and its properties.
#pragma once

#include "support/bytes.h"

enum part10_feature {
    PART10_GET_TLV_PROPERTIES = 0x12,
    PART10_CCID_ESCAPE = 0x13,
};

void part10_put_feature(struct buffer *out, enum part10_feature feature, uint32_t control_code);

// Those of a reader with no display and no PIN pad.
struct part10_properties {
    const char *firmware;        // left out if empty
    uint32_t max_apdu_data_size; // 0 means short APDUs only
    uint16_t usb_vendor;         // left out, with the product, if 0
    uint16_t usb_product;
};

void part10_put_properties(struct buffer *out, const struct part10_properties *properties);

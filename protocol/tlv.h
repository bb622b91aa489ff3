// BER-TLV, as far as PC/SC Part 3 uses it: tags of one or two bytes, and values under 64 KiB.
#pragma once

#include "support/bytes.h"

struct tlv {
    uint16_t tag;
    struct bytes value;
};

// False if what comes next is no whole object.
bool take_tlv(struct cursor *cursor, struct tlv *object);
void put_tlv(struct buffer *out, uint16_t tag, struct bytes value);

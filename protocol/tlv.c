#include "protocol/tlv.h"

enum {
    TAG_GOES_ON = 0x1F,
    LENGTH_IN_ONE_BYTE = 0x81,
    LENGTH_IN_TWO_BYTES = 0x82,
};

bool take_tlv(struct cursor *cursor, struct tlv *object)
{
    object->tag = take_u8(cursor);
    if ((object->tag & TAG_GOES_ON) == TAG_GOES_ON)
        object->tag = (uint16_t)(object->tag << 8 | take_u8(cursor));

    size_t size = take_u8(cursor);
    if (size == LENGTH_IN_ONE_BYTE)
        size = take_u8(cursor);
    else if (size == LENGTH_IN_TWO_BYTES)
        size = take_be16(cursor);
    else if (size > INT8_MAX)
        cursor->overrun = true;
    object->value = take_bytes(cursor, size);
    return !cursor->overrun;
}

void put_tlv(struct buffer *out, uint16_t tag, struct bytes value)
{
    if (tag > UINT8_MAX)
        put_u8(out, (uint8_t)(tag >> 8));
    put_u8(out, (uint8_t)tag);

    out->overrun |= value.size > UINT16_MAX;
    if (value.size > UINT8_MAX)
        put_bytes(out, BYTES(LENGTH_IN_TWO_BYTES, (uint8_t)(value.size >> 8)));
    else if (value.size > INT8_MAX)
        put_u8(out, LENGTH_IN_ONE_BYTE);
    put_u8(out, (uint8_t)value.size);
    put_bytes(out, value);
}

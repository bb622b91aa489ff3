#include "protocol/epcsc.h"

enum {
    HEADER_SIZE = 5,
    PARAMETERS_SIZE_AS_PRINTED = 32,
    PARAMETERS_SIZE = 109,
    STRING_SIZE = 32,
};

static const struct bytes start = BYTES_INIT(0x0D, 0x0A);

void epcsc_put_packet(struct buffer *out, struct bytes head, struct bytes rest)
{
    size_t length = head.size + rest.size;
    if (length > 1 + EPCSC_MAX_DATA) {
        out->overrun = true;
        return;
    }
    put_bytes(out, start);
    put_le16(out, (uint16_t)length);
    put_u8(out, (uint8_t)(0 - length - (length >> 8)));
    put_bytes(out, head);
    put_bytes(out, rest);
    put_u8(out, (uint8_t)(0 - bytes_sum(head) - bytes_sum(rest)));
}

struct scan epcsc_scan(struct bytes stream)
{
    if (!bytes_start_with(start, bytes_first(stream, start.size)))
        return DAMAGED_SCAN;

    struct cursor cursor = cursor_on(bytes_after(stream, start.size));
    size_t length = take_le16(&cursor);
    uint8_t length_checksum = take_u8(&cursor);
    if (cursor.overrun)
        return INCOMPLETE_SCAN;
    if ((uint8_t)(length + (length >> 8) + length_checksum) != 0 || length == 0 ||
        length > 1 + EPCSC_MAX_DATA)
        return DAMAGED_SCAN;

    struct bytes checked = take_bytes(&cursor, length + 1);
    if (cursor.overrun)
        return INCOMPLETE_SCAN;
    if (bytes_sum(checked) != 0)
        return DAMAGED_SCAN;
    return (struct scan){.found = SCAN_FRAME,
                         .consumed = HEADER_SIZE + checked.size,
                         .content = bytes_first(checked, length)};
}

bool epcsc_parse_parameters(struct bytes data, struct epcsc_parameters *parameters)
{
    if (data.size != PARAMETERS_SIZE && data.size != PARAMETERS_SIZE_AS_PRINTED)
        return false;
    struct cursor cursor = cursor_on(data);
    take_bytes(&cursor, 6); // hardware revision, customer and product
    parameters->firmware_version = take_le16(&cursor);
    parameters->serial_number = bytes_first(cursor.rest, STRING_SIZE);
    take_bytes(&cursor, STRING_SIZE);
    parameters->manufacturer = take_bytes(&cursor, STRING_SIZE);
    parameters->product = take_bytes(&cursor, STRING_SIZE);
    return true;
}

#include "protocol/ccid_serial.h"

enum {
    START = 0xCD
};

static const struct bytes endpoints =
    BYTES_INIT(CCID_SERIAL_CONTROL_OUT, CCID_SERIAL_BULK_OUT, CCID_SERIAL_CONTROL_IN,
               CCID_SERIAL_BULK_IN, CCID_SERIAL_INTERRUPT_IN);

void ccid_serial_put_frame(struct buffer *out, uint8_t endpoint, struct bytes message)
{
    put_u8(out, START);
    put_u8(out, endpoint);
    put_bytes(out, message);
    put_u8(out, endpoint ^ bytes_xor(message));
}

struct scan ccid_serial_scan(struct bytes stream)
{
    struct cursor cursor = cursor_on(stream);
    if (take_u8(&cursor) != START && !cursor.overrun)
        return DAMAGED_SCAN;

    uint8_t endpoint = take_u8(&cursor);
    take_u8(&cursor); // message type
    uint32_t length = take_le32(&cursor);
    if (cursor.overrun)
        return INCOMPLETE_SCAN;
    if (!bytes_contain(endpoints, endpoint) || length > CCID_SERIAL_MAX_PAYLOAD)
        return DAMAGED_SCAN;

    size_t content_size = 1 + CCID_HEADER_SIZE + length;
    size_t frame_size = CCID_SERIAL_ENVELOPE + CCID_HEADER_SIZE + length;
    struct bytes checked = bytes_first(bytes_after(stream, 1), content_size + 1);
    if (checked.size <= content_size)
        return (struct scan){SCAN_INCOMPLETE, .announced_size = frame_size};
    if (bytes_xor(checked) != 0)
        return DAMAGED_SCAN;
    return (struct scan){SCAN_FRAME, frame_size, bytes_first(checked, content_size), frame_size};
}

void ccid_serial_put_control(struct buffer *out, const struct ccid_serial_control *control)
{
    put_u8(out, control->request);
    put_le32(out, (uint32_t)control->data.size);
    put_le16(out, control->value);
    put_le16(out, control->index);
    put_u8(out, control->option);
    put_bytes(out, control->data);
}

bool ccid_serial_parse_control(struct bytes message, struct ccid_serial_control *control)
{
    struct cursor cursor = cursor_on(message);
    control->request = take_u8(&cursor);
    uint32_t length = take_le32(&cursor);
    control->value = take_le16(&cursor);
    control->index = take_le16(&cursor);
    control->option = take_u8(&cursor);
    control->data = take_bytes(&cursor, length);
    return cursor_finished(&cursor);
}

#include "protocol/ccid_tcp.h"

static struct scan scan_length(struct bytes stream)
{
    struct cursor cursor = cursor_on(bytes_after(stream, 2));
    uint32_t length = take_le32(&cursor);
    if (cursor.overrun)
        return INCOMPLETE_SCAN;
    if (length > CCID_SERIAL_MAX_PAYLOAD)
        return DAMAGED_SCAN;
    size_t size = CCID_TCP_HEADER_SIZE + length;
    if (stream.size < size)
        return (struct scan){SCAN_INCOMPLETE, .announced_size = size};
    return (struct scan){SCAN_FRAME, size, bytes_first(stream, size), size};
}

static bool comes_from_coupler(uint8_t endpoint, uint8_t type)
{
    switch (endpoint) {
    case CCID_SERIAL_CONTROL_IN:
        return type == CCID_SERIAL_GET_STATUS || type == CCID_SERIAL_GET_DESCRIPTOR ||
               type == CCID_SERIAL_SET_CONFIGURATION;
    case CCID_SERIAL_BULK_IN:
        return type >= CCID_DATA_BLOCK && type <= CCID_ESCAPE_REPLY;
    case CCID_SERIAL_INTERRUPT_IN:
        return type == CCID_NOTIFY_SLOT_CHANGE || type == CCID_NOTIFY_HARDWARE_ERROR;
    default:
        return false;
    }
}

struct scan ccid_tcp_scan_from_coupler(struct bytes stream)
{
    if (stream.size >= 2 && !comes_from_coupler(stream.data[0], stream.data[1]))
        return DAMAGED_SCAN;
    return scan_length(stream);
}

struct scan ccid_tcp_scan_from_host(struct bytes stream)
{
    if (stream.size >= 1 && stream.data[0] != CCID_SERIAL_CONTROL_OUT &&
        stream.data[0] != CCID_SERIAL_BULK_OUT)
        return DAMAGED_SCAN;
    return scan_length(stream);
}

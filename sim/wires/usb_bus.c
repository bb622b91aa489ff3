#include "sim/wires/usb_bus.h"

#include <errno.h>

// A transfer ends with a short packet, which may be empty, or when the host's buffer is full.
int usb_fill_request(struct buffer *request, GQueue *unsent, bool is_bulk)
{
    GByteArray *data = g_queue_peek_head(unsent);
    guint room = (guint)request->capacity;
    put_bytes(request, bytes_of(data->data, MIN(room, data->len)));

    bool splits_a_packet = data->len > room && room % USB_PACKET_SIZE != 0;
    if (is_bulk && room > 0 && request->size == room && room % USB_PACKET_SIZE == 0)
        g_byte_array_remove_range(data, 0, room);
    else
        g_byte_array_unref(g_queue_pop_head(unsent));
    return splits_a_packet ? EOVERFLOW : 0;
}

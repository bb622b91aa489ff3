// The coupler's end of SpringCard's CCID over serial.
#include "sim/wires/ccid_endpoints.h"
#include "sim/wires/pty.h"
#include "sim/wires/wire.h"

enum {
    // After this much silence the receiver gives up half a frame, and gets over a bad one.
    RECEIVER_RESET_US = 1000000
};

struct serial_ccid {
    struct sim_reader *reader;
    struct pty pty;
    struct ccid_endpoints endpoints;
    GByteArray *input;
    gint64 last_input;
    bool deaf;
};

static void send_frame(void *context, uint8_t endpoint, struct bytes message,
                       const struct fault *fault)
{
    struct serial_ccid *serial = context;
    size_t size = CCID_SERIAL_ENVELOPE + message.size;
    g_autofree uint8_t *storage = g_malloc(size);
    struct buffer frame = buffer_on(storage, size);
    ccid_serial_put_frame(&frame, endpoint, message);
    pty_send(&serial->pty, buffer_bytes(&frame), fault);
}

static void receive(void *context, struct bytes bytes, bool garbled)
{
    struct serial_ccid *serial = context;
    GByteArray *input = serial->input;
    gint64 now = g_get_monotonic_time();
    if (now - serial->last_input > RECEIVER_RESET_US) {
        serial->deaf = false;
        g_byte_array_set_size(input, 0);
    }
    serial->last_input = now;
    serial->deaf |= garbled || serial->reader->power_timer != 0;
    if (!serial->deaf)
        g_byte_array_append(input, bytes.data, (guint)bytes.size);

    size_t max_frame_size = CCID_SERIAL_ENVELOPE + serial->endpoints.port.model->max_message_size;
    while (!serial->deaf) {
        struct scan scan =
            scan_within(ccid_serial_scan, bytes_of(input->data, input->len), max_frame_size);
        if (scan.found == SCAN_INCOMPLETE)
            return;
        serial->deaf = scan.found == SCAN_DAMAGED;
        if (serial->deaf)
            ccid_endpoints_complain(&serial->endpoints, CCID_SERIAL_BAD_FRAME);
        else
            ccid_endpoints_receive(&serial->endpoints, scan.content);
        g_byte_array_remove_range(input, 0, (guint)scan.consumed);
    }
}

static bool plug(struct sim_reader *reader, GError **error)
{
    g_autofree struct serial_ccid *serial = g_new0(struct serial_ccid, 1);
    *serial = (struct serial_ccid){
        .reader = reader,
        .pty = {.receive = receive,
                .context = serial,
                .baud = reader->baud,
                .has_wire_time = reader->has_wire_time},
        .endpoints = {.send = send_frame, .context = serial},
    };
    if (!pty_open(&serial->pty, reader->link_path, error))
        return false;
    serial->input = g_byte_array_new();
    ccid_endpoints_init(&serial->endpoints, reader);
    reader->wire_state = g_steal_pointer(&serial);
    return true;
}

static void unplug(struct sim_reader *reader)
{
    g_autofree struct serial_ccid *serial = g_steal_pointer(&reader->wire_state);
    ccid_port_reset(&serial->endpoints.port);
    pty_close(&serial->pty);
    g_byte_array_unref(serial->input);
}

static void restart(struct sim_reader *reader)
{
    struct serial_ccid *serial = reader->wire_state;
    ccid_endpoints_stop(&serial->endpoints);
    serial->last_input = 0;
}

static void slot_changed(struct sim_slot *slot)
{
    struct serial_ccid *serial = slot->reader->wire_state;
    ccid_port_slot_changed(&serial->endpoints.port, slot);
}

const struct wire serial_ccid_wire = {
    .name = "CCID over serial",
    .place = PLACE_PTY,
    .asks_slot_count = true,
    .device_name = pty_device_name,
    .plug = plug,
    .unplug = unplug,
    .restart = restart,
    .slot_changed = slot_changed,
};

// The coupler's end of SpringCard's CCID over serial.
#include "protocol/ccid_serial.h"
#include "sim/wires/ccid_port.h"
#include "sim/wires/pty.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"

enum {
    // After this much silence the receiver gives up half a frame, and gets over a bad one.
    RECEIVER_RESET_US = 1000000
};

struct serial_ccid {
    struct sim_reader *reader;
    struct pty pty;
    struct ccid_port port;
    GByteArray *input;
    gint64 last_input;
    bool deaf;
    bool started;
    bool notifies;
};

static void send_frame(struct serial_ccid *serial, uint8_t endpoint, struct bytes message,
                       const struct fault *fault)
{
    size_t size = CCID_SERIAL_ENVELOPE + message.size;
    g_autofree uint8_t *storage = g_malloc(size);
    struct buffer frame = buffer_on(storage, size);
    ccid_serial_put_frame(&frame, endpoint, message);
    pty_send(&serial->pty, buffer_bytes(&frame), fault);
}

static void send_fields(struct serial_ccid *serial, uint8_t endpoint,
                        struct ccid_serial_control fields, const struct fault *fault)
{
    struct buffer message = LOCAL_BUFFER(CCID_SERIAL_SHORT_FRAME);
    ccid_serial_put_control(&message, &fields);
    send_frame(serial, endpoint, buffer_bytes(&message), fault);
}

static void complain(struct serial_ccid *serial, uint8_t status)
{
    struct ccid_serial_control fields = {.request = CCID_SERIAL_GET_STATUS, .status = status};
    send_fields(serial, CCID_SERIAL_CONTROL_IN, fields, NULL);
}

static void send_reply(struct ccid_port *port, struct bytes message, const struct fault *fault)
{
    send_frame(port->context, CCID_SERIAL_BULK_IN, message, fault);
}

static void send_notification(struct ccid_port *port, struct bytes bitmap,
                              const struct fault *fault)
{
    struct serial_ccid *serial = port->context;
    struct ccid_serial_control fields = {.request = CCID_NOTIFY_SLOT_CHANGE, .data = bitmap};
    serial->reader->collisions += serial->notifies;
    if (serial->notifies)
        send_fields(serial, CCID_SERIAL_INTERRUPT_IN, fields, fault);
}

static bool put_descriptor(const struct serial_ccid *serial, uint16_t which, struct buffer *out)
{
    const struct sim_model *model = serial->reader->model;
    struct buffer configuration = LOCAL_BUFFER(255);
    usb_put_configuration_descriptor(model, &configuration);
    struct bytes interface = bytes_after(buffer_bytes(&configuration), 9);
    switch (which & 0xFF) {
    case 1:
        usb_put_device_descriptor(serial->reader, out);
        return true;
    case 2:
        put_bytes(out, bytes_first(buffer_bytes(&configuration), 9));
        return true;
    case 3:
        return usb_put_string_descriptor(serial->reader, which >> 8, out);
    case 4:
        put_bytes(out, bytes_first(interface, 9 + CCID_DESCRIPTOR_SIZE));
        return true;
    default:
        return false;
    }
}

static void set_started(struct serial_ccid *serial, bool started, bool notifies)
{
    serial->started = started;
    serial->notifies = started && notifies;
    ccid_port_reset(&serial->port);
    for (unsigned i = 0; i < serial->reader->slot_count; i++)
        sim_slot_power_off(&serial->reader->slots[i]);
}

static void run_control(struct serial_ccid *serial, struct bytes message)
{
    struct ccid_serial_control fields;
    ccid_serial_parse_control(message, &fields);
    struct buffer data = LOCAL_BUFFER(255);
    uint8_t status = CCID_SERIAL_WELL;
    if (fields.request == CCID_SERIAL_SET_CONFIGURATION) {
        set_started(serial, fields.value != 0, fields.option & CCID_SERIAL_OPTION_NOTIFY);
        status = serial->started;
    } else if (fields.request != CCID_SERIAL_GET_STATUS &&
               (fields.request != CCID_SERIAL_GET_DESCRIPTOR ||
                !put_descriptor(serial, fields.value, &data))) {
        status = CCID_SERIAL_UNKNOWN_REQUEST;
    }
    fields.status = status;
    fields.data = buffer_bytes(&data);
    send_fields(serial, CCID_SERIAL_CONTROL_IN, fields, NULL);
}

static void run_frame(struct serial_ccid *serial, struct bytes content)
{
    serial->reader->collisions += ccid_port_is_busy(&serial->port);
    if (content.data[0] == CCID_SERIAL_CONTROL_OUT)
        run_control(serial, bytes_after(content, 1));
    else if (content.data[0] != CCID_SERIAL_BULK_OUT)
        complain(serial, CCID_SERIAL_BAD_FRAME);
    else if (!serial->started)
        complain(serial, CCID_SERIAL_NOT_STARTED);
    else if (ccid_port_is_busy(&serial->port))
        complain(serial, CCID_SERIAL_BUSY);
    else
        ccid_port_receive(&serial->port, bytes_after(content, 1));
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

    size_t max_frame_size = CCID_SERIAL_ENVELOPE + serial->port.model->max_message_size;
    while (!serial->deaf) {
        struct scan scan =
            scan_within(ccid_serial_scan, bytes_of(input->data, input->len), max_frame_size);
        if (scan.found == SCAN_INCOMPLETE)
            return;
        serial->deaf = scan.found == SCAN_DAMAGED;
        if (serial->deaf)
            complain(serial, CCID_SERIAL_BAD_FRAME);
        else
            run_frame(serial, scan.content);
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
        .port = {send_reply, send_notification, .context = serial},
    };
    if (!pty_open(&serial->pty, reader->link_path, error))
        return false;
    serial->input = g_byte_array_new();
    ccid_port_init(&serial->port, reader, 0);
    reader->wire_state = g_steal_pointer(&serial);
    return true;
}

static void unplug(struct sim_reader *reader)
{
    g_autofree struct serial_ccid *serial = g_steal_pointer(&reader->wire_state);
    ccid_port_reset(&serial->port);
    pty_close(&serial->pty);
    g_byte_array_unref(serial->input);
}

static void restart(struct sim_reader *reader)
{
    struct serial_ccid *serial = reader->wire_state;
    set_started(serial, false, false);
    serial->last_input = 0;
}

static void slot_changed(struct sim_slot *slot)
{
    struct serial_ccid *serial = slot->reader->wire_state;
    ccid_port_slot_changed(&serial->port, slot);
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

// A reader on USB: CCID on its endpoints.
#include "sim/core/trace.h"
#include "sim/wires/ccid_port.h"
#include "sim/wires/delay_line.h"
#include "sim/wires/interrupt_queue.h"
#include "sim/wires/replay.h"
#include "sim/wires/usb_bus.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"

enum {
    REPEAT_MS = 300,
    GET_DESCRIPTOR = 0x06,
    GET_CONFIGURATION = 0x08,
    STRING_DESCRIPTOR = 0x03,
    FRAME_US = 1000,
};

struct usb_interface {
    struct usb *usb;
    unsigned number;
    struct ccid_port port;
    struct interrupt_queue notifications;
    GByteArray *gathered; // a host may write a message one packet at a time
};

struct usb {
    struct sim_reader *reader;
    const struct usb_bus *bus;
    void *bus_port;
    struct delay_line to_reader;
    struct delay_line to_host;
    guint repeat_timer;
    unsigned interface_count;
    struct usb_interface interfaces[SIM_MAX_INTERFACES];
};

static gint64 transfer_time(const struct usb *usb)
{
    return usb->reader->has_wire_time ? FRAME_US : 0;
}

static void reach_host(void *context, unsigned endpoint, struct bytes data)
{
    struct usb *usb = context;
    usb->bus->send(usb->bus_port, (uint8_t)endpoint, data);
}

// USB has a CRC of its own, so damage can only be the firmware's: a wrong type, or a wrong start.
// Returns how many times to send the message.
static unsigned mangle(GByteArray *message, const struct fault *fault)
{
    if (fault->action != FAULT_CORRUPT)
        return fault_mangle(fault, message);
    message->data[0] ^= (uint8_t)(0x08 << fault->seed % 2);
    return 1;
}

static void send_reply(struct ccid_port *port, struct bytes reply, const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    struct usb *usb = interface->usb;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, reply.data, (guint)reply.size);
    for (unsigned copies = mangle(message, fault); copies > 0; copies--)
        delay_line_send(&usb->to_host, usb_bulk_in(interface->number),
                        bytes_of(message->data, message->len), transfer_time(usb));
}

static void queue_notification(struct ccid_port *port, struct bytes bitmap,
                               const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    if (port->model->has_no_interrupt)
        return;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, &(guint8){CCID_NOTIFY_SLOT_CHANGE}, 1);
    g_byte_array_append(message, bitmap.data, (guint)bitmap.size);
    for (unsigned copies = mangle(message, fault); copies > 0; copies--)
        interrupt_queue_add(&interface->notifications, bytes_of(message->data, message->len));
}

static bool host_reads_notifications(void *context)
{
    const struct usb_interface *interface = context;
    const struct usb *usb = interface->usb;
    return usb->bus->host_is_reading(usb->bus_port, usb_interrupt_in(interface->number));
}

static void send_notification(void *context, struct bytes notification)
{
    const struct usb_interface *interface = context;
    delay_line_send(&interface->usb->to_host, usb_interrupt_in(interface->number), notification,
                    transfer_time(interface->usb));
}

static void note_read(void *context, uint8_t endpoint)
{
    struct usb *usb = context;
    for (unsigned i = 0; i < usb->interface_count; i++) {
        if (endpoint != usb_interrupt_in(i))
            continue;
        replay_start(usb->reader->replay, i, &usb->interfaces[i].port);
        interrupt_queue_note_read(&usb->interfaces[i].notifications);
    }
}

static void reach_reader(void *context, unsigned endpoint, struct bytes data)
{
    struct usb *usb = context;
    for (unsigned i = 0; i < usb->interface_count; i++) {
        struct usb_interface *interface = &usb->interfaces[i];
        if (endpoint != usb_bulk_out(i) || data.size == 0)
            continue;
        GByteArray *gathered =
            g_byte_array_append(interface->gathered, data.data, (guint)data.size);
        struct bytes message = bytes_of(gathered->data, gathered->len);
        if (ccid_parse_message(message, &(struct ccid_message){0}) ||
            data.size % USB_PACKET_SIZE != 0) {
            if (!replay_take_command(usb->reader->replay, i, &interface->port, message))
                ccid_port_receive(&interface->port, message);
            g_byte_array_set_size(gathered, 0);
        }
    }
}

static bool receive(void *context, uint8_t endpoint, struct bytes data)
{
    struct usb *usb = context;
    if (faults_draw(&usb->reader->faults, ON_WRITE).action == FAULT_STALL) {
        trace(usb->reader, '>', NO_BYTES);
        return false;
    }
    delay_line_send(&usb->to_reader, endpoint, data, transfer_time(usb));
    return true;
}

static bool answer_control(void *context, struct bytes setup, struct buffer *data)
{
    const struct usb *usb = context;
    if (bytes_start_with(setup, BYTES(0x80, GET_CONFIGURATION))) {
        put_u8(data, 1);
        return true;
    }
    return bytes_start_with(setup, BYTES(0x80, GET_DESCRIPTOR)) &&
           setup.data[3] == STRING_DESCRIPTOR &&
           usb_put_string_descriptor(usb->reader, setup.data[2], data);
}

static void unplug(struct sim_reader *reader)
{
    struct usb *usb = reader->wire_state;
    delay_line_clear(&usb->to_reader);
    delay_line_clear(&usb->to_host);
    g_clear_handle_id(&usb->repeat_timer, g_source_remove);
    if (usb->bus_port != NULL)
        usb->bus->detach(usb->bus_port);
    replay_pause(reader->replay);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        ccid_port_reset(&usb->interfaces[i].port);
        interrupt_queue_clear(&usb->interfaces[i].notifications);
        g_byte_array_unref(usb->interfaces[i].gathered);
    }
    g_clear_pointer(&reader->wire_state, g_free);
}

static gboolean repeat_state(void *context)
{
    struct usb *usb = context;
    ccid_port_repeat_state(&usb->interfaces[0].port);
    return G_SOURCE_CONTINUE;
}

static bool plug(struct sim_reader *reader, GError **error)
{
    struct usb *usb = g_new0(struct usb, 1);
    reader->wire_state = usb;
    usb->reader = reader;
    usb->bus = reader->usb_bus;
    usb->to_reader = (struct delay_line){reach_reader, .context = usb};
    usb->to_host = (struct delay_line){reach_host, .context = usb};
    usb->interface_count = usb_interface_count(reader->model);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        struct usb_interface *interface = &usb->interfaces[i];
        *interface = (struct usb_interface){
            .usb = usb,
            .number = i,
            .port = {send_reply, queue_notification, .context = interface},
            .notifications = {host_reads_notifications, send_notification, interface,
                              .is_prompt = reader->replay != NULL},
            .gathered = g_byte_array_new(),
        };
        ccid_port_init(&interface->port, reader, i);
    }

    usb->bus_port = usb->bus->attach(
        reader, (struct usb_gadget){usb, receive, answer_control, note_read}, error);
    if (usb->bus_port == NULL) {
        unplug(reader);
        return false;
    }
    // A log tells by itself which notifications were waiting.
    for (unsigned i = 0; i < usb->interface_count && reader->replay == NULL; i++)
        ccid_port_announce_cards(&usb->interfaces[i].port);
    if (reader->repeats_state)
        usb->repeat_timer = g_timeout_add(REPEAT_MS, repeat_state, usb);
    if (reader->has_leftovers)
        ccid_port_send_leftovers(&usb->interfaces[0].port);
    reader->has_leftovers = false;
    return true;
}

static void restart(struct sim_reader *reader)
{
    struct usb *usb = reader->wire_state;
    delay_line_clear(&usb->to_reader);
    delay_line_clear(&usb->to_host);
    usb->bus->reset(usb->bus_port);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        ccid_port_reset(&usb->interfaces[i].port);
        interrupt_queue_clear(&usb->interfaces[i].notifications);
        g_byte_array_set_size(usb->interfaces[i].gathered, 0);
        ccid_port_announce_cards(&usb->interfaces[i].port);
    }
}

static void slot_changed(struct sim_slot *slot)
{
    struct usb *usb = slot->reader->wire_state;
    for (unsigned i = 0; i < usb->interface_count; i++)
        ccid_port_slot_changed(&usb->interfaces[i].port, slot);
}

const struct wire usb_wire = {
    .name = "USB CCID",
    .place = PLACE_USB_BUS,
    .is_hot_plugged = true,
    .can_replay = true,
    .takes_set_parameters = true,
    .plug = plug,
    .unplug = unplug,
    .restart = restart,
    .slot_changed = slot_changed,
};

// A reader on USB: CCID on its endpoints.
#include "sim/trace.h"
#include "sim/wires/ccid_port.h"
#include "sim/wires/delay_line.h"
#include "sim/wires/usb_bus.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/wire.h"

enum {
    GET_DESCRIPTOR = 0x06,
    GET_CONFIGURATION = 0x08,
    STRING_DESCRIPTOR = 0x03,
    CHANGED_BITS = 0xAA,
    FRAME_US = 1000,
};

struct usb_interface {
    struct usb *usb;
    unsigned number;
    struct ccid_port port;
    GByteArray *gathered; // a host may write a message one packet at a time
};

struct usb {
    struct sim_reader *reader;
    const struct usb_bus *bus;
    void *bus_port;
    struct delay_line to_reader;
    struct delay_line to_host;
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

static void send_mangled(struct usb *usb, uint8_t endpoint, GByteArray *message,
                         const struct fault *fault)
{
    // USB has a CRC of its own, so damage can only be the firmware's: a wrong type, or a wrong
    // start.
    unsigned copies = 1;
    if (fault->action == FAULT_CORRUPT)
        message->data[0] ^= (uint8_t)(0x08 << fault->seed % 2);
    else
        copies = fault_mangle(fault, message);
    for (unsigned i = 0; i < copies; i++)
        delay_line_send(&usb->to_host, endpoint, bytes_of(message->data, message->len),
                        transfer_time(usb));
}

static void send_reply(struct ccid_port *port, struct bytes reply, const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, reply.data, (guint)reply.size);
    send_mangled(interface->usb, usb_bulk_in(interface->number), message, fault);
}

static void send_notification(struct ccid_port *port, struct bytes bitmap,
                              const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    if (port->model->has_no_interrupt)
        return;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, &(guint8){CCID_NOTIFY_SLOT_CHANGE}, 1);
    g_byte_array_append(message, bitmap.data, (guint)bitmap.size);

    // Changes add up until the host comes for them.
    struct usb *usb = interface->usb;
    uint8_t endpoint = usb_interrupt_in(interface->number);
    g_autoptr(GByteArray) unread =
        fault->action == FAULT_NONE ? usb->bus->take_back(usb->bus_port, endpoint) : NULL;
    for (guint i = 1; unread != NULL && i < MIN(unread->len, message->len); i++)
        message->data[i] |= unread->data[i] & CHANGED_BITS;
    send_mangled(usb, endpoint, message, fault);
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
    if (usb->bus_port != NULL)
        usb->bus->detach(usb->bus_port);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        ccid_port_reset(&usb->interfaces[i].port);
        g_byte_array_unref(usb->interfaces[i].gathered);
    }
    g_clear_pointer(&reader->wire_state, g_free);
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
        *interface = (struct usb_interface){usb,
                                            i,
                                            {send_reply, send_notification, .context = interface},
                                            .gathered = g_byte_array_new()};
        ccid_port_init(&interface->port, reader, i);
    }

    usb->bus_port =
        usb->bus->attach(reader, (struct usb_gadget){usb, receive, answer_control}, error);
    if (usb->bus_port == NULL) {
        unplug(reader);
        return false;
    }
    for (unsigned i = 0; i < usb->interface_count; i++)
        ccid_port_announce_cards(&usb->interfaces[i].port);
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

const struct wire usb_wire = {"USB CCID", plug, unplug, restart, slot_changed};

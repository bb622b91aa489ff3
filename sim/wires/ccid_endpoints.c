#include "sim/wires/ccid_endpoints.h"

#include "sim/wires/usb_descriptors.h"

static void send_fields(struct ccid_endpoints *endpoints, uint8_t endpoint,
                        struct ccid_serial_control fields, const struct fault *fault)
{
    struct buffer message = LOCAL_BUFFER(CCID_SERIAL_SHORT_FRAME);
    ccid_serial_put_control(&message, &fields);
    endpoints->send(endpoints->context, endpoint, buffer_bytes(&message), fault);
}

void ccid_endpoints_complain(struct ccid_endpoints *endpoints, enum ccid_serial_status status)
{
    struct ccid_serial_control fields = {.request = CCID_SERIAL_GET_STATUS,
                                         .status = (uint8_t)status};
    send_fields(endpoints, CCID_SERIAL_CONTROL_IN, fields, NULL);
}

static void send_reply(struct ccid_port *port, struct bytes message, const struct fault *fault)
{
    struct ccid_endpoints *endpoints = port->context;
    endpoints->send(endpoints->context, CCID_SERIAL_BULK_IN, message, fault);
}

static void send_notification(struct ccid_port *port, struct bytes bitmap,
                              const struct fault *fault)
{
    struct ccid_endpoints *endpoints = port->context;
    struct ccid_serial_control fields = {.request = CCID_NOTIFY_SLOT_CHANGE, .data = bitmap};
    port->reader->collisions += endpoints->notifies;
    if (endpoints->notifies)
        send_fields(endpoints, CCID_SERIAL_INTERRUPT_IN, fields, fault);
}

void ccid_endpoints_init(struct ccid_endpoints *endpoints, struct sim_reader *reader)
{
    endpoints->port = (struct ccid_port){send_reply, send_notification, .context = endpoints};
    ccid_port_init(&endpoints->port, reader, 0);
}

static bool put_descriptor(const struct ccid_endpoints *endpoints, uint16_t which,
                           struct buffer *out)
{
    const struct sim_reader *reader = endpoints->port.reader;
    struct buffer storage = LOCAL_BUFFER(255);
    usb_put_configuration_descriptor(reader->model, &storage);
    struct bytes configuration = buffer_bytes(&storage);
    switch (which & 0xFF) {
    case 1:
        usb_put_device_descriptor(reader, out);
        return true;
    case 2:
        put_bytes(out, endpoints->is_on_network ? configuration : bytes_first(configuration, 9));
        return true;
    case 3:
        return usb_put_string_descriptor(reader, which >> 8, out);
    case 4:
        if (endpoints->is_on_network)
            return false;
        put_bytes(out, bytes_first(bytes_after(configuration, 9), 9 + CCID_DESCRIPTOR_SIZE));
        return true;
    default:
        return false;
    }
}

void ccid_endpoints_stop(struct ccid_endpoints *endpoints)
{
    struct sim_reader *reader = endpoints->port.reader;
    endpoints->started = endpoints->notifies = false;
    ccid_port_reset(&endpoints->port);
    for (unsigned i = 0; i < reader->slot_count; i++)
        sim_slot_power_off(&reader->slots[i]);
}

static void configure(struct ccid_endpoints *endpoints, struct ccid_serial_control fields)
{
    ccid_endpoints_stop(endpoints);
    endpoints->started = fields.value != 0;
    endpoints->notifies = endpoints->started &&
                          (endpoints->is_on_network || fields.option & CCID_SERIAL_OPTION_NOTIFY);
    fields.status = endpoints->started;
    fields.data = NO_BYTES;
    // As in SpringCard's stub of a network coupler.
    if (endpoints->is_on_network)
        fields.value = 0;
    send_fields(endpoints, CCID_SERIAL_CONTROL_IN, fields, NULL);
    // SpringCard's .NET host hears of a card that is already there in no other way.
    if (endpoints->is_on_network && endpoints->started)
        ccid_port_announce_cards(&endpoints->port);
}

static void run_control(struct ccid_endpoints *endpoints, struct bytes message)
{
    struct ccid_serial_control fields;
    ccid_serial_parse_control(message, &fields);
    if (fields.request == CCID_SERIAL_SET_CONFIGURATION) {
        configure(endpoints, fields);
        return;
    }
    struct buffer data = LOCAL_BUFFER(255);
    bool is_known = fields.request == CCID_SERIAL_GET_STATUS ||
                    (fields.request == CCID_SERIAL_GET_DESCRIPTOR &&
                     put_descriptor(endpoints, fields.value, &data));
    endpoints->port.reader->keep_alives += fields.request == CCID_SERIAL_GET_STATUS;
    fields.status = is_known ? CCID_SERIAL_WELL : CCID_SERIAL_UNKNOWN_REQUEST;
    fields.data = buffer_bytes(&data);
    send_fields(endpoints, CCID_SERIAL_CONTROL_IN, fields, NULL);
}

void ccid_endpoints_receive(struct ccid_endpoints *endpoints, struct bytes content)
{
    struct ccid_port *port = &endpoints->port;
    port->reader->collisions += ccid_port_is_busy(port);
    if (content.data[0] == CCID_SERIAL_CONTROL_OUT)
        run_control(endpoints, bytes_after(content, 1));
    else if (content.data[0] != CCID_SERIAL_BULK_OUT)
        ccid_endpoints_complain(endpoints, CCID_SERIAL_BAD_FRAME);
    else if (!endpoints->started)
        ccid_endpoints_complain(endpoints, CCID_SERIAL_NOT_STARTED);
    else if (ccid_port_is_busy(port))
        ccid_endpoints_complain(endpoints, CCID_SERIAL_BUSY);
    else
        ccid_port_receive(port, bytes_after(content, 1));
}

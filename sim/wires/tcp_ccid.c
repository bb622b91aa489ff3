// The coupler's end of SpringCard's CCID over TCP.
#include "protocol/ccid_tcp.h"
#include "sim/wires/ccid_endpoints.h"
#include "sim/wires/tcp_server.h"
#include "sim/wires/wire.h"

struct tcp_ccid {
    struct tcp_server server;
    struct ccid_endpoints endpoints;
    GByteArray *input;
};

static void send_frame(void *context, uint8_t endpoint, struct bytes message,
                       const struct fault *fault)
{
    struct tcp_ccid *tcp = context;
    g_autoptr(GByteArray) frame = g_byte_array_sized_new(1 + (guint)message.size);
    g_byte_array_append(frame, &endpoint, 1);
    g_byte_array_append(frame, message.data, (guint)message.size);
    tcp_server_send(&tcp->server, bytes_of(frame->data, frame->len), fault);
}

static void receive(void *context, struct bytes bytes)
{
    struct tcp_ccid *tcp = context;
    const struct ccid_port *port = &tcp->endpoints.port;
    if (port->reader->power_timer != 0)
        return;
    g_byte_array_append(tcp->input, bytes.data, (guint)bytes.size);
    while (true) {
        struct scan scan =
            scan_within(ccid_tcp_scan_from_host, bytes_of(tcp->input->data, tcp->input->len),
                        1 + port->model->max_message_size);
        if (scan.found == SCAN_INCOMPLETE)
            return;
        if (scan.found == SCAN_DAMAGED) {
            ccid_endpoints_complain(&tcp->endpoints, CCID_SERIAL_BAD_FRAME);
            tcp_server_hang_up(&tcp->server);
            return;
        }
        // A copy, as a fault may end the connection, and with that empty the input.
        g_autofree uint8_t *content = g_memdup2(scan.content.data, scan.content.size);
        g_byte_array_remove_range(tcp->input, 0, (guint)scan.consumed);
        ccid_endpoints_receive(&tcp->endpoints, bytes_of(content, scan.content.size));
    }
}

static void client_left(void *context)
{
    struct tcp_ccid *tcp = context;
    g_byte_array_set_size(tcp->input, 0);
    ccid_endpoints_stop(&tcp->endpoints);
}

static bool plug(struct sim_reader *reader, GError **error)
{
    g_autofree struct tcp_ccid *tcp = g_new0(struct tcp_ccid, 1);
    *tcp = (struct tcp_ccid){
        .server = {.receive = receive, .client_left = client_left, .context = tcp},
        .endpoints = {.send = send_frame, .context = tcp, .is_on_network = true},
    };
    if ((reader->tcp_port == 0 && !tcp_server_reserve(reader, 0, error)) ||
        !tcp_server_open(&tcp->server, reader, error))
        return false;
    tcp->input = g_byte_array_new();
    ccid_endpoints_init(&tcp->endpoints, reader);
    reader->wire_state = g_steal_pointer(&tcp);
    return true;
}

static void unplug(struct sim_reader *reader)
{
    g_autofree struct tcp_ccid *tcp = g_steal_pointer(&reader->wire_state);
    tcp_server_close(&tcp->server);
    ccid_port_reset(&tcp->endpoints.port);
    g_byte_array_unref(tcp->input);
}

static void restart(struct sim_reader *reader)
{
    struct tcp_ccid *tcp = reader->wire_state;
    tcp_server_hang_up(&tcp->server);
}

static void slot_changed(struct sim_slot *slot)
{
    struct tcp_ccid *tcp = slot->reader->wire_state;
    ccid_port_slot_changed(&tcp->endpoints.port, slot);
}

static char *device_name(const struct sim_reader *reader)
{
    return g_strdup_printf("tcp:127.0.0.1:%u", reader->tcp_port);
}

const struct wire tcp_ccid_wire = {
    .name = "CCID over TCP",
    .place = PLACE_TCP_PORT,
    .device_name = device_name,
    .plug = plug,
    .unplug = unplug,
    .restart = restart,
    .slot_changed = slot_changed,
};

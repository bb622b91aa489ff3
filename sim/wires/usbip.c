// The connections, and the requests that list and import a device. The protocol is described in
// Linux's Documentation/usb/usbip_protocol.rst.
#include "sim/wires/usbip.h"

#include <gio/gio.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "sim/wires/usb_descriptors.h"
#include "sim/wires/usbip_urbs.h"

enum {
    PROTOCOL_VERSION = 0x0111,
    IS_REQUEST = 0x8000,
    LIST = 0x0005,
    IMPORT = 0x0003,
    PATH_SIZE = 256,
    BUS_ID_SIZE = 32,
    FULL_SPEED = 2,
    // More than any transfer to a reader.
    MAX_MESSAGE = 1024 * 1024,
};

enum status {
    STATUS_OK = 0,
    STATUS_BUSY = 2,
    STATUS_NO_DEVICE = 4,
};

struct client {
    struct usbip_server *server;
    GSocketConnection *connection;
    GSource *watch;
    GByteArray *input;
};

struct usbip_server {
    GSocketService *service;
    GList *clients;
    struct client *importer;
    struct usbip_urbs urbs; // whose `reader` is NULL while the reader is unplugged
};

static void drop(struct client *client)
{
    struct usbip_server *server = client->server;
    if (server->importer == client) {
        server->importer = NULL;
        server->urbs.output = NULL;
        usbip_urbs_reset(&server->urbs);
    }
    server->clients = g_list_remove(server->clients, client);
    g_source_destroy(client->watch);
    g_source_unref(client->watch);
    g_io_stream_close(G_IO_STREAM(client->connection), NULL, NULL);
    g_object_unref(client->connection);
    g_byte_array_unref(client->input);
    g_free(client);
}

static void put_padded(struct buffer *out, const char *text, size_t size)
{
    put_bytes(out, bytes_of_text(text));
    put_zeros(out, size - strlen(text));
}

static void put_device(struct buffer *out, const struct sim_reader *reader)
{
    const struct sim_model *model = reader->model;
    put_padded(out, model->name, PATH_SIZE);
    put_padded(out, USBIP_BUS_ID, BUS_ID_SIZE);
    put_be32(out, 1); // bus
    put_be32(out, 2); // address
    put_be32(out, FULL_SPEED);
    put_be16(out, model->usb_vendor);
    put_be16(out, reader->usb_product);
    put_be16(out, reader->version);
    put_zeros(out, 3); // the class is the interfaces' own
    put_bytes(out, BYTES(1, 1, (uint8_t)usb_interface_count(model))); // configuration 1 of 1
}

static void put_list(struct buffer *out, const struct sim_reader *reader)
{
    put_be32(out, STATUS_OK);
    put_be32(out, reader != NULL);
    if (reader == NULL)
        return;
    const struct sim_model *model = reader->model;
    put_device(out, reader);
    for (unsigned i = 0; i < usb_interface_count(model); i++)
        put_bytes(out, BYTES(model->interfaces[i].undescribed ? 0x00 : 0x0B, 0, 0, 0));
}

static void import(struct client *client, struct bytes bus_id, struct buffer *out)
{
    struct usbip_server *server = client->server;
    if (server->urbs.reader == NULL ||
        !bytes_start_with(bus_id, bytes_of(USBIP_BUS_ID, sizeof USBIP_BUS_ID))) {
        put_be32(out, STATUS_NO_DEVICE);
    } else if (server->importer != NULL) {
        put_be32(out, STATUS_BUSY);
    } else {
        put_be32(out, STATUS_OK);
        put_device(out, server->urbs.reader);
        server->importer = client;
        server->urbs.output = g_io_stream_get_output_stream(G_IO_STREAM(client->connection));
    }
}

// False ends the connection, as all but a successful import does.
static bool take_request(struct client *client, struct cursor *input)
{
    uint16_t version = take_be16(input);
    uint16_t code = take_be16(input) ^ IS_REQUEST;
    take_be32(input);
    struct bytes bus_id = take_bytes(input, code == IMPORT ? BUS_ID_SIZE : 0);
    if (input->overrun)
        return true;
    if (version != PROTOCOL_VERSION || (code != LIST && code != IMPORT))
        return false;

    struct buffer reply = LOCAL_BUFFER(512);
    put_be16(&reply, PROTOCOL_VERSION);
    put_be16(&reply, code);
    if (code == LIST)
        put_list(&reply, client->server->urbs.reader);
    else
        import(client, bus_id, &reply);
    g_output_stream_write_all(g_io_stream_get_output_stream(G_IO_STREAM(client->connection)),
                              reply.data, reply.size, NULL, NULL, NULL);
    return client->server->importer == client;
}

static bool take_messages(struct client *client)
{
    for (;;) {
        struct cursor input = cursor_on(bytes_of(client->input->data, client->input->len));
        bool goes_on = client->server->importer == client
                           ? usbip_urbs_take(&client->server->urbs, &input)
                           : take_request(client, &input);
        if (!goes_on || input.overrun)
            return goes_on && client->input->len <= MAX_MESSAGE;
        g_byte_array_remove_range(client->input, 0, client->input->len - (guint)input.rest.size);
    }
}

static gboolean take_input(GSocket *socket, GIOCondition condition, void *context)
{
    (void)condition;
    struct client *client = context;
    char chunk[4096];
    gssize count = g_socket_receive(socket, chunk, sizeof chunk, NULL, NULL);
    if (count > 0)
        g_byte_array_append(client->input, (guint8 *)chunk, (guint)count);
    if (count <= 0 || !take_messages(client))
        drop(client);
    return G_SOURCE_CONTINUE;
}

static gboolean welcome(GSocketService *service, GSocketConnection *connection, GObject *source,
                        void *context)
{
    (void)service;
    (void)source;
    struct usbip_server *server = context;
    GSocket *socket = g_socket_connection_get_socket(connection);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, true, NULL);
    struct client *client = g_new0(struct client, 1);
    *client = (struct client){server, g_object_ref(connection),
                              g_socket_create_source(socket, G_IO_IN, NULL), g_byte_array_new()};
    g_source_set_callback(client->watch, G_SOURCE_FUNC(take_input), client, NULL);
    g_source_attach(client->watch, NULL);
    server->clients = g_list_prepend(server->clients, client);
    return true;
}

struct usbip_server *usbip_listen(uint16_t port, GError **error)
{
    g_autoptr(GSocketService) service = g_socket_service_new();
    g_autoptr(GSocketAddress) address = g_inet_socket_address_new_from_string("127.0.0.1", port);
    if (!g_socket_listener_add_address(G_SOCKET_LISTENER(service), address, G_SOCKET_TYPE_STREAM,
                                       G_SOCKET_PROTOCOL_TCP, NULL, NULL, error))
        return NULL;
    struct usbip_server *server = g_new0(struct usbip_server, 1);
    server->service = g_steal_pointer(&service);
    g_signal_connect(server->service, "incoming", G_CALLBACK(welcome), server);
    return server;
}

void usbip_close(struct usbip_server *server)
{
    while (server->clients != NULL)
        drop(server->clients->data);
    g_socket_service_stop(server->service);
    g_object_unref(server->service);
    g_free(server);
}

static void *attach(struct sim_reader *reader, struct usb_gadget gadget, GError **error)
{
    (void)error;
    struct usbip_server *server = reader->usb_bus_state;
    server->urbs = (struct usbip_urbs){.reader = reader, .gadget = gadget};
    return server;
}

// To the importing kernel, a closed connection is a pulled cable.
static void detach(void *port)
{
    struct usbip_server *server = port;
    if (server->importer != NULL)
        drop(server->importer);
    usbip_urbs_reset(&server->urbs);
    server->urbs.reader = NULL;
}

static void reset(void *port)
{
    usbip_urbs_reset(&((struct usbip_server *)port)->urbs);
}

static void send_transfer(void *port, uint8_t endpoint, struct bytes data)
{
    usbip_urbs_send(&((struct usbip_server *)port)->urbs, endpoint, data);
}

static bool host_is_reading(void *port, uint8_t endpoint)
{
    return !g_queue_is_empty(&((struct usbip_server *)port)->urbs.asking[endpoint % USB_ENDPOINTS]);
}

const struct usb_bus usbip_bus = {attach, detach, reset, send_transfer, host_is_reading};

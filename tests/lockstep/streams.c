// Serial ports and TCP connections: the driver's tty and sockets at one end of a cable, and the
// simulator's pty and server at the other.
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "sim/wires/pty.h"
#include "sim/wires/tcp_server.h"
#include "tests/lockstep/cable.h"
#include "tests/lockstep/descriptors.h"
#include "transport/tty.h"

STAND_IN(tty_open);
STAND_IN(tty_close);
STAND_IN(tty_configure);
STAND_IN(pty_open);
STAND_IN(pty_close);
STAND_IN(pty_send);
STAND_IN(socket);
STAND_IN(getsockopt);
STAND_IN(tcp_server_open);
STAND_IN(tcp_server_close);
STAND_IN(tcp_server_hang_up);
STAND_IN(tcp_server_send);
int __wrap_connect(int fd, const struct sockaddr *address, socklen_t size);

// By the cable's number. Either end may be missing.
static struct stream {
    struct descriptor *host;
    unsigned host_baud;
    struct pty *pty;
    struct tcp_server *server;
} streams[16];

static struct cable *cable_named(const char *path)
{
    return cable_at((unsigned)strtoul(path + strlen("/dev/cable"), NULL, 10));
}

static struct cable *cable_with(const void *far_end)
{
    unsigned number = 0;
    while (streams[number].pty != far_end && streams[number].server != far_end)
        number++;
    return cable_at(number);
}

static void reach_host(struct cable *cable, unsigned channel, struct bytes bytes)
{
    (void)channel;
    stream_inject(cable, bytes);
}

void stream_inject(struct cable *cable, struct bytes bytes)
{
    struct descriptor *host = streams[cable->number].host;
    if (host != NULL)
        g_byte_array_append(host->input, bytes.data, (guint)bytes.size);
}

static void reach_reader(struct cable *cable, unsigned channel, struct bytes bytes)
{
    (void)channel;
    const struct stream *stream = &streams[cable->number];
    if (stream->pty != NULL)
        stream->pty->receive(stream->pty->context, bytes, stream->host_baud != stream->pty->baud);
    else if (stream->server != NULL)
        stream->server->receive(stream->server->context, bytes);
}

static void write_to_reader(struct descriptor *descriptor, const void *data, size_t size)
{
    cable_send(descriptor->context, TO_READER, 0, bytes_of(data, size), NULL, reach_reader);
}

void stream_reset_connection(struct cable *cable)
{
    struct stream *stream = &streams[cable->number];
    if (stream->host == NULL)
        return;
    stream->host->has_hung_up = true;
    stream->host = NULL;
    cable_cut(cable);
    if (stream->server != NULL)
        stream->server->client_left(stream->server->context);
}

// A serial line carries on without its host.
static void leave(struct descriptor *descriptor)
{
    struct cable *cable = descriptor->context;
    struct stream *stream = &streams[cable->number];
    if (stream->host == descriptor && stream->server != NULL)
        stream_reset_connection(cable);
    else if (stream->host == descriptor)
        stream->host = NULL;
}

static void attach_host(struct descriptor *descriptor, struct cable *cable)
{
    descriptor->context = cable;
    descriptor->write = write_to_reader;
    descriptor->close = leave;
    streams[cable->number].host = descriptor;
}

int __wrap_tty_open(struct tty *tty, const char *path)
{
    struct cable *cable = cable_named(path);
    if (streams[cable->number].pty == NULL)
        return ENOENT;
    struct descriptor *descriptor = descriptor_new();
    attach_host(descriptor, cable);
    *tty = (struct tty){.fd = descriptor->fd};
    return 0;
}

void __wrap_tty_close(struct tty *tty)
{
    descriptor_close(descriptor_of(tty->fd));
}

bool __wrap_tty_configure(struct tty *tty, struct line_settings settings)
{
    struct descriptor *descriptor = descriptor_of(tty->fd);
    streams[((struct cable *)descriptor->context)->number].host_baud = settings.baud;
    g_byte_array_set_size(descriptor->input, 0);
    return true;
}

bool __wrap_pty_open(struct pty *pty, const char *link_path, GError **error)
{
    (void)error;
    streams[cable_named(link_path)->number].pty = pty;
    return true;
}

void __wrap_pty_close(struct pty *pty)
{
    struct cable *cable = cable_with(pty);
    stream_reset_connection(cable);
    streams[cable->number].pty = NULL;
}

void __wrap_pty_send(struct pty *pty, struct bytes frame, const struct fault *fault)
{
    struct cable *cable = cable_with(pty);
    if (streams[cable->number].host_baud == pty->baud)
        cable_send(cable, TO_HOST, 0, frame, fault, reach_host);
}

int __wrap_socket(int family, int type, int protocol)
{
    (void)family, (void)type, (void)protocol;
    return descriptor_new()->fd;
}

static void do_nothing(void *context)
{
    (void)context;
}

int __wrap_connect(int fd, const struct sockaddr *address, socklen_t size)
{
    struct sockaddr_in port;
    memcpy(&port, address, MIN(size, sizeof port));
    struct cable *cable = cable_at(ntohs(port.sin_port) - 1U);
    struct descriptor *descriptor = descriptor_of(fd);
    descriptor->writable_at = cable_is_silent(cable) ? FOR_EVER : now() + 2 * cable->latency;
    if (!cable_is_silent(cable))
        call_at(descriptor->writable_at, do_nothing, NULL); // to wake whoever waits for it
    if (streams[cable->number].server == NULL)
        descriptor->error = ECONNREFUSED;
    else if (!cable_is_silent(cable))
        attach_host(descriptor, cable);
    errno = EINPROGRESS;
    return -1;
}

int __wrap_getsockopt(int fd, int level, int option, void *value, socklen_t *size)
{
    (void)level, (void)option;
    memcpy(value, &descriptor_of(fd)->error, *size);
    return 0;
}

bool __wrap_tcp_server_open(struct tcp_server *server, const struct sim_reader *reader,
                            GError **error)
{
    (void)error;
    streams[cable_of(reader)->number].server = server;
    return true;
}

void __wrap_tcp_server_hang_up(struct tcp_server *server)
{
    stream_reset_connection(cable_with(server));
}

void __wrap_tcp_server_close(struct tcp_server *server)
{
    struct cable *cable = cable_with(server);
    stream_reset_connection(cable);
    streams[cable->number].server = NULL;
}

void __wrap_tcp_server_send(struct tcp_server *server, struct bytes frame,
                            const struct fault *fault)
{
    struct cable *cable = cable_with(server);
    if (streams[cable->number].host != NULL)
        cable_send(cable, TO_HOST, 0, frame, fault, reach_host);
}

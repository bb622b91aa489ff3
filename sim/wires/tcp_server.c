#include "sim/wires/tcp_server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <glib-unix.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    // Long enough for the host to read each segment by itself.
    BETWEEN_SEGMENTS_US = 500,
    LONGEST_HOLD_MS = 200,
};

static int bind_loopback(unsigned port, GError **error)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    fail(error, "cannot listen on 127.0.0.1, port %u: %s", port, g_strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

// A socket that is bound and never listens holds the port, and leaves connections refused.
bool tcp_server_reserve(struct sim_reader *reader, unsigned port, GError **error)
{
    struct sockaddr_in address = {0};
    reader->tcp_reservation = bind_loopback(port, error);
    if (reader->tcp_reservation < 0)
        return false;
    getsockname(reader->tcp_reservation, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    reader->tcp_port = ntohs(address.sin_port);
    return true;
}

static void close_with_reset(int fd)
{
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    close(fd);
}

// Gives the client's socket, still open.
static int forget_client(struct tcp_server *server)
{
    int fd = server->client;
    server->client = -1;
    g_clear_handle_id(&server->input_watch, g_source_remove);
    g_clear_handle_id(&server->output_watch, g_source_remove);
    g_clear_handle_id(&server->held_timer, g_source_remove);
    delay_line_clear(&server->segments);
    g_byte_array_set_size(server->output, 0);
    g_byte_array_set_size(server->held, 0);
    server->client_left(server->context);
    return fd;
}

void tcp_server_hang_up(struct tcp_server *server)
{
    if (server->client >= 0)
        close_with_reset(forget_client(server));
}

// False if nothing was there to read.
static bool read_client(struct tcp_server *server)
{
    uint8_t input[16384];
    ssize_t count = recv(server->client, input, sizeof input, 0);
    if (count > 0)
        server->receive(server->context, bytes_of(input, (size_t)count));
    else if (count == 0 || errno != EAGAIN)
        close(forget_client(server));
    return count > 0;
}

static gboolean take_input(int fd, GIOCondition condition, void *context)
{
    (void)fd;
    (void)condition;
    read_client(context);
    return G_SOURCE_CONTINUE;
}

// What a real coupler does with a second client is not published.
static gboolean take_client(int listener, GIOCondition condition, void *context)
{
    (void)condition;
    struct tcp_server *server = context;
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    // The last client may have closed its end a moment ago.
    while (server->client >= 0 && read_client(server))
        continue;
    if (fd >= 0 && server->client >= 0) {
        close_with_reset(fd);
    } else if (fd >= 0) {
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        server->client = fd;
        server->input_watch = g_unix_fd_add(fd, G_IO_IN, take_input, server);
    }
    return G_SOURCE_CONTINUE;
}

static void write_output(struct tcp_server *server)
{
    ssize_t count = send(server->client, server->output->data, server->output->len, MSG_NOSIGNAL);
    if (count > 0)
        g_byte_array_remove_range(server->output, 0, (guint)count);
    else if (errno != EAGAIN)
        g_byte_array_set_size(server->output, 0);
}

static gboolean resume_output(int fd, GIOCondition condition, void *context)
{
    (void)fd;
    (void)condition;
    struct tcp_server *server = context;
    write_output(server);
    if (server->output->len > 0)
        return G_SOURCE_CONTINUE;
    server->output_watch = 0;
    return G_SOURCE_REMOVE;
}

static void reach_host(void *context, unsigned tag, struct bytes segment)
{
    (void)tag;
    struct tcp_server *server = context;
    g_byte_array_append(server->output, segment.data, (guint)segment.size);
    write_output(server);
    if (server->output->len > 0 && server->output_watch == 0)
        server->output_watch = g_unix_fd_add(server->client, G_IO_OUT, resume_output, server);
}

// With a `segment_size` of 0, all goes at once, but after any segments that are still under way.
static void send_held(struct tcp_server *server, size_t segment_size)
{
    g_clear_handle_id(&server->held_timer, g_source_remove);
    bool takes_time = segment_size > 0 || !g_queue_is_empty(&server->segments.under_way);
    struct bytes rest = bytes_of(server->held->data, server->held->len);
    size_t step = segment_size > 0 ? segment_size : rest.size;
    for (; rest.size > 0; rest = bytes_after(rest, step))
        delay_line_send(&server->segments, 0, bytes_first(rest, step),
                        takes_time ? BETWEEN_SEGMENTS_US : 0);
    g_byte_array_set_size(server->held, 0);
}

static gboolean end_hold(void *context)
{
    struct tcp_server *server = context;
    server->held_timer = 0;
    send_held(server, 0);
    return G_SOURCE_REMOVE;
}

void tcp_server_send(struct tcp_server *server, struct bytes frame, const struct fault *fault)
{
    enum fault_action action = fault != NULL ? fault->action : FAULT_NONE;
    if (action == FAULT_HANG_UP)
        tcp_server_hang_up(server);
    if (action == FAULT_HALF_OPEN && server->client >= 0) {
        int fd = forget_client(server);
        g_array_append_val(server->half_open, fd);
    }
    if (server->client < 0)
        return;

    g_autoptr(GByteArray) bytes = g_byte_array_new();
    g_byte_array_append(bytes, frame.data, (guint)frame.size);
    unsigned copies = fault != NULL ? fault_mangle(fault, bytes) : 1;
    for (unsigned i = 0; i < copies; i++)
        g_byte_array_append(server->held, bytes->data, bytes->len);
    if (action != FAULT_JOIN)
        send_held(server, action == FAULT_SPLIT ? fault->amount : 0);
    else if (server->held_timer == 0)
        server->held_timer = g_timeout_add(LONGEST_HOLD_MS, end_hold, server);
}

bool tcp_server_open(struct tcp_server *server, const struct sim_reader *reader, GError **error)
{
    server->listener = bind_loopback(reader->tcp_port, error);
    if (server->listener < 0)
        return false;
    if (listen(server->listener, SOMAXCONN) != 0) {
        fail(error, "cannot listen on 127.0.0.1, port %u: %s", reader->tcp_port, g_strerror(errno));
        close(server->listener);
        return false;
    }
    server->client = -1;
    server->output = g_byte_array_new();
    server->held = g_byte_array_new();
    server->half_open = g_array_new(false, false, sizeof(int));
    server->segments = (struct delay_line){reach_host, .context = server};
    server->listener_watch = g_unix_fd_add(server->listener, G_IO_IN, take_client, server);
    return true;
}

void tcp_server_close(struct tcp_server *server)
{
    g_source_remove(server->listener_watch);
    close(server->listener);
    tcp_server_hang_up(server);
    for (guint i = 0; i < server->half_open->len; i++)
        close_with_reset(g_array_index(server->half_open, int, i));
    g_array_unref(server->half_open);
    g_byte_array_unref(server->output);
    g_byte_array_unref(server->held);
}

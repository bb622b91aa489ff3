// A coupler's TCP port on 127.0.0.1, which takes one client at a time.
#pragma once

#include "sim/core/reader.h"
#include "sim/wires/delay_line.h"

struct tcp_server {
    // Set by the wire.
    void (*receive)(void *context, struct bytes bytes);
    void (*client_left)(void *context);
    void *context;

    int listener;
    guint listener_watch;
    int client; // -1 if there is none
    guint input_watch;
    guint output_watch;
    GByteArray *output; // beyond what the socket holds
    GByteArray *held;   // by the fault `join`
    guint held_timer;
    struct delay_line segments;
    GArray *half_open; // sockets that stay open, and are never read or written again
};

// Keeps the port for the reader, also while the reader is unplugged. Port 0 stands for a free one.
bool tcp_server_reserve(struct sim_reader *reader, unsigned port, GError **error);
bool tcp_server_open(struct tcp_server *server, const struct sim_reader *reader, GError **error);
void tcp_server_close(struct tcp_server *server);
// The client gets a TCP reset.
void tcp_server_hang_up(struct tcp_server *server);
// `fault` may be NULL.
void tcp_server_send(struct tcp_server *server, struct bytes frame, const struct fault *fault);

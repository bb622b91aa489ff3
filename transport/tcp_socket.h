// A TCP connection that never blocks for long, and never raises SIGPIPE.
#pragma once

#include "transport/link.h"

struct tcp_address {
    char host[256]; // a name or an address
    unsigned port;
};

// Gives the descriptor, or -1. Logs the cause, unless the owner is closing.
int tcp_connect(const struct link_owner *owner, const struct tcp_address *address);
// Sends both parts in one segment if they fit. Gives an errno value, or 0.
int tcp_send(int fd, struct bytes head, struct bytes rest);
// Adds what has come to `inbox`. Gives an errno value, or 0; ECONNRESET if the peer has hung up.
int tcp_receive(int fd, struct buffer *inbox);
// For when more is expected, which a peer that uses Nagle's algorithm holds back until then.
void tcp_acknowledge_now(int fd);

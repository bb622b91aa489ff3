// The start of a connection to a SpringCard coupler: its descriptors, and the order to start.
#pragma once

#include "protocol/ccid_tcp.h"
#include "transport/tcp_socket.h"

struct tcp_greeting {
    int fd;
    struct link_identity identity;
    struct ccid_descriptor descriptor;
};

// On success the caller owns the descriptor, and nothing of a later frame has been read from it.
enum outcome tcp_greet(const struct link_owner *owner, const struct tcp_address *address,
                       struct tcp_greeting *greeting);
// Gives an errno value, or 0.
int tcp_send_control(int fd, enum ccid_serial_request request, uint16_t value);

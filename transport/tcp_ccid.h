// SpringCard's CCID over TCP, in its plain mode.
#pragma once

#include "transport/tcp_socket.h"

// OUTCOME_LINK_LOST means that a later try may succeed.
enum outcome tcp_ccid_open(const struct link_owner *owner, const struct tcp_address *address,
                           struct link **opened);

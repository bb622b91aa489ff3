// From a host's name to its addresses, without waiting for a slow name server.
#pragma once

#include <netdb.h>

#include "transport/link.h"

// Gives 0 and a list for freeaddrinfo(), or one of getaddrinfo()'s errors. That is EAI_AGAIN if the
// deadline comes first, or the owner closes.
int host_lookup(const struct link_owner *owner, const char *host, unsigned port,
                struct deadline deadline, struct addrinfo **addresses);

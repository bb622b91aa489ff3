// From a host's name to its addresses, in a way that a slow name server cannot hold a close up.
#pragma once

#include <netdb.h>

#include "transport/link.h"

// Gives 0 and a list for freeaddrinfo(), or one of getaddrinfo()'s errors. That is EAI_AGAIN if the
// owner closes first.
int host_lookup(const struct link_owner *owner, const char *host, unsigned port,
                struct addrinfo **addresses);

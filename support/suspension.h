// Noticing that the process was stopped, by a signal or by the machine's suspension.
#pragma once

#include <poll.h>

#include "support/deadline.h"

// poll(), which returns early, and true, after a stop. Only Linux tells of one.
bool poll_for_suspension(struct pollfd *watched, nfds_t count, struct deadline deadline);

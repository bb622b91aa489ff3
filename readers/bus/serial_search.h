// Finds the protocol and the baud rate of the reader on one serial port.
#pragma once

#include "readers/bus/bus.h"

// Sets the address's model and baud rate to what was found. OUTCOME_LINK_LOST means that the port
// or the reader is not there, and may come later.
enum outcome serial_search(struct coupler_address *address, const struct link_owner *owner,
                           struct link **opened);

// READ BINARY and UPDATE BINARY of PC/SC Part 3.
#pragma once

#include "tools/couplerctl/pcsc/connection.h"

// Leaves the data as the connection's answer, which is empty if the card refused. A `size` of 0
// lets the reader choose. False only if the exchange itself failed.
bool read_binary(struct connection *connection, unsigned address, size_t size);
// A refusal is a failure, and is reported.
bool update_binary(struct connection *connection, unsigned address, struct bytes data);

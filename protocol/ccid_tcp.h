// SpringCard's CCID over TCP, which is the serial frame without its start byte and its checksum:
//     endpoint | a message with CCID's 10-byte header
#pragma once

#include "protocol/ccid_serial.h"

enum {
    CCID_TCP_PORT = 3999,
    CCID_TCP_HEADER_SIZE = 1 + CCID_HEADER_SIZE,
};

// The content of a frame is the whole of it. With no start byte to look for, a stream cannot be
// read past damage. scan_within() adds a coupler's own limit.
struct scan ccid_tcp_scan_from_coupler(struct bytes stream);
struct scan ccid_tcp_scan_from_host(struct bytes stream);

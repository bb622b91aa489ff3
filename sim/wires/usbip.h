// A USB/IP server with one reader on offer. A Linux kernel that imports it sees a real USB device.
#pragma once

#include <stdint.h>

#include "sim/core/error.h"

#define USBIP_BUS_ID "1-1"

struct usbip_server;

// Listens on 127.0.0.1 only, as the protocol has no authentication.
struct usbip_server *usbip_listen(uint16_t port, GError **error);
// Its reader has to be unplugged first.
void usbip_close(struct usbip_server *server);

// CCID over USB, at APDU level.
#pragma once

#include "transport/link.h"

enum {
    USB_ANY = -1
};

struct usb_address {
    uint16_t vendor;
    uint16_t product;
    uint16_t twin_product; // another ID that will do, or 0
    // Each of these may be USB_ANY: the first that is free.
    int bus;
    int device;
    int interface;
};

// `imposed` is NULL, or has an entry for each slot of a reader that does not describe itself.
enum outcome usb_ccid_open(const struct link_host *host, const struct usb_address *address,
                           const struct ccid_descriptor *imposed, struct link **opened);

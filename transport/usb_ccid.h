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

// What a model's descriptors do not tell.
struct usb_traits {
    // One for each slot, if the reader has no CCID descriptor or a wrong one.
    const struct ccid_descriptor *imposed;
    struct link_quirks quirks;
    // A bcdDevice below this is refused, with the name of the driver that takes such firmware.
    uint16_t oldest_firmware;
    const char *driver_for_older;
};

enum outcome usb_ccid_open(const struct link_owner *owner, const struct usb_address *address,
                           const struct usb_traits *traits, struct link **opened);

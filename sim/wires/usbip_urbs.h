// The requests (URBs) of a kernel that has imported a reader over USB/IP.
#pragma once

#include <gio/gio.h>

#include "sim/wires/usb_bus.h"

struct usbip_urbs {
    const struct sim_reader *reader;
    struct usb_gadget gadget;
    GOutputStream *output;        // NULL while nobody has imported the reader
    GQueue asking[USB_ENDPOINTS]; // of the host's requests
    GQueue unsent[USB_ENDPOINTS]; // of GByteArray
};

// Carries out one message, unless `input` overruns before its end. False if not USB/IP.
bool usbip_urbs_take(struct usbip_urbs *urbs, struct cursor *input);
void usbip_urbs_send(struct usbip_urbs *urbs, uint8_t endpoint, struct bytes data);
void usbip_urbs_reset(struct usbip_urbs *urbs);

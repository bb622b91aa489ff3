// Finding a USB reader and claiming its CCID interface.
#pragma once

#include <libusb.h>

#include "transport/link.h"
#include "transport/usb_ccid.h"

struct usb_endpoint {
    uint8_t address; // 0 if the interface has no such endpoint
    size_t packet_size;
};

struct usb_device {
    // Each reader has its own, so that one reader's events never wait for another's.
    libusb_context *context;
    libusb_device_handle *handle;
    int interface;
    bool took_from_kernel;
    struct usb_endpoint bulk_out;
    struct usb_endpoint bulk_in;
    struct usb_endpoint interrupt_in;
    struct ccid_descriptor descriptor; // all zero if the interface has none
};

// Fills in the identity and the watched descriptors of `link`.
enum outcome usb_device_open(struct usb_device *device, const struct usb_address *address,
                             bool needs_class_descriptor, struct link *link);
void usb_device_close(struct usb_device *device);

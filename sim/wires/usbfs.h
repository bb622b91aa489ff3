// A device node under /dev/bus/usb, as the kernel presents it to libusb: requests (URBs) are
// submitted, complete, and are reaped.
#pragma once

#include <umockdev.h>

#include "sim/error.h"
#include "support/bytes.h"

enum {
    USB_PACKET_SIZE = 64
};

struct usbfs;

struct usbfs_device {
    void *context;
    void (*receive)(void *context, uint8_t endpoint, struct bytes data);
    // A control request towards the host. False stalls it.
    bool (*answer)(void *context, struct bytes setup, struct buffer *data);
    bool has_kernel_driver;
};

struct usbfs *usbfs_open(UMockdevTestbed *bed, const char *node, struct usbfs_device device,
                         GError **error);
// Whoever still has the node open finds the device gone.
void usbfs_close(struct usbfs *usbfs);
// As a bus reset does: requests fail, and interfaces have to be claimed again.
void usbfs_reset(struct usbfs *usbfs);

// One transfer, which waits until the host asks for it.
void usbfs_send(struct usbfs *usbfs, uint8_t endpoint, struct bytes data);
// Takes back the transfer that waits on an endpoint, if there is one. The caller unrefs it.
GByteArray *usbfs_take_back(struct usbfs *usbfs, uint8_t endpoint);

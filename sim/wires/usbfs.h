// A device node under /dev/bus/usb in umockdev's test bed, which libusb opens and polls.
#pragma once

#include "sim/wires/usbfs_kernel.h"

struct usbfs;

struct usbfs *usbfs_open(UMockdevTestbed *bed, const char *node, struct usbfs_device device,
                         GError **error);
// Whoever still has the node open finds the device gone.
void usbfs_close(struct usbfs *usbfs);
// As a bus reset does: requests fail, and interfaces have to be claimed again.
void usbfs_reset(struct usbfs *usbfs);

// As in struct usb_bus.
void usbfs_send(struct usbfs *usbfs, uint8_t endpoint, struct bytes data);
bool usbfs_host_is_reading(struct usbfs *usbfs, uint8_t endpoint);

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
// For every node, once the process that had them open has exited. umockdev 0.17 goes on calling a
// client connected if it has exited in the middle of an ioctl.
void usbfs_forget_clients(void);

// As in struct usb_bus.
void usbfs_send(struct usbfs *usbfs, uint8_t endpoint, struct bytes data);
bool usbfs_host_is_reading(struct usbfs *usbfs, uint8_t endpoint);

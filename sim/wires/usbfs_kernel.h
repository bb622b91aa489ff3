// The kernel's side of a usbfs node: the ioctls with which libusb claims interfaces, and submits
// and reaps requests (URBs).
#pragma once

#include <umockdev.h>

#include "sim/wires/usb_bus.h"

enum {
    USBFS_INTERFACES = 4
};

struct usbfs_device {
    struct usb_gadget gadget;
    enum kernel_driver kernel_driver;
};

struct usbfs_kernel {
    struct usbfs_device device;
    bool gone;
    UMockdevIoctlClient *owners[USBFS_INTERFACES];
    GQueue asking[USB_ENDPOINTS]; // of struct urb
    GQueue unsent[USB_ENDPOINTS]; // of GByteArray
    GQueue completed;             // of struct urb
};

// Returns an errno value, or 0.
int usbfs_kernel_ioctl(struct usbfs_kernel *kernel, UMockdevIoctlClient *client);
void usbfs_kernel_send(struct usbfs_kernel *kernel, uint8_t endpoint, struct bytes data);
// Also drops unsent data and releases the interfaces.
void usbfs_kernel_fail_urbs(struct usbfs_kernel *kernel, int error);
// As at a process's exit, its URBs and claims go. What the reader has yet to send stays.
void usbfs_kernel_forget_clients(struct usbfs_kernel *kernel);

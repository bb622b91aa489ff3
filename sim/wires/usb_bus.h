// What a USB reader is plugged into.
#pragma once

#include "sim/core/reader.h"

enum {
    USB_PACKET_SIZE = 64,
    USB_ENDPOINTS = 16,
    USB_ENDPOINT_IN = 0x80,
    USB_SETUP_SIZE = 8,
};

// The reader's side of the cable.
struct usb_gadget {
    void *context;
    // False stalls the transfer.
    bool (*receive)(void *context, uint8_t endpoint, struct bytes data);
    // A control request towards the host. False stalls the request.
    bool (*answer)(void *context, struct bytes setup, struct buffer *data);
    // The host has started to read from an endpoint.
    void (*note_read)(void *context, uint8_t endpoint);
};

struct usb_bus {
    // Returns the port that the other operations take.
    void *(*attach)(struct sim_reader *reader, struct usb_gadget gadget, GError **error);
    void (*detach)(void *port);
    // The host's requests fail, and what was not sent is lost.
    void (*reset)(void *port);
    // One transfer, which waits until the host reads the endpoint.
    void (*send)(void *port, uint8_t endpoint, struct bytes data);
    bool (*host_is_reading)(void *port, uint8_t endpoint);
};

// For these, a reader's `usb_bus_state` is a UMockdevTestbed and a struct usbip_server.
extern const struct usb_bus umockdev_bus;
extern const struct usb_bus usbip_bus;

// For buses: fills a host's request from the first GByteArray in `unsent`. Returns an errno value,
// or 0.
int usb_fill_request(struct buffer *request, GQueue *unsent, bool is_bulk);

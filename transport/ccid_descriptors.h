// The USB-style descriptors that a SpringCard coupler gives off USB, on serial and on TCP alike.
#pragma once

#include "protocol/ccid_serial.h"
#include "transport/link.h"

// A GET DESCRIPTOR request's value.
enum ccid_descriptor_value {
    DEVICE_DESCRIPTOR = 0x0001,
    CONFIGURATION_DESCRIPTOR = 0x0002,
    INTERFACE_DESCRIPTOR = 0x0004,
    VENDOR_STRING = 0x0103,
    PRODUCT_STRING = 0x0203,
    SERIAL_NUMBER_STRING = 0x0303,
};

// Gives no bytes if the coupler does not answer. The bytes last until the next call.
typedef struct bytes descriptor_reader(void *context, enum ccid_descriptor_value which);

void ccid_read_identity(descriptor_reader *read, void *context, struct link_identity *identity);
// What the link uses of the CCID descriptor in `descriptors`, with safe values if there is none.
struct ccid_descriptor ccid_descriptor_off_usb(struct bytes descriptors);

// How a simulated USB reader describes itself.
#pragma once

#include "sim/core/reader.h"

// Of the CCID interface with that number.
uint8_t usb_bulk_out(unsigned interface);
uint8_t usb_bulk_in(unsigned interface);
uint8_t usb_interrupt_in(unsigned interface);

unsigned usb_interface_count(const struct sim_model *model);
void usb_put_device_descriptor(const struct sim_reader *reader, struct buffer *out);
// With the interface and endpoint descriptors.
void usb_put_configuration_descriptor(const struct sim_model *model, struct buffer *out);
// False if there is no such string.
bool usb_put_string_descriptor(const struct sim_reader *reader, unsigned index, struct buffer *out);

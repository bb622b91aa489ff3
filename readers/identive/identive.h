// Identive's Multi-ISO, on RS232 and on USB.
#pragma once

#include "readers/identive/commands.h"
#include "readers/part3/request.h"
#include "readers/vendor.h"

extern const struct vendor identive_vendor;
extern const struct model identive_models[];

// multi_iso.c
extern const struct family multi_iso_family;
extern const struct family multi_iso_usb_family;

// part3.c
uint16_t multi_iso_load_key(struct request *request, uint8_t number, const struct key *key);
uint16_t multi_iso_tag_command(struct request *request, struct bytes command, struct buffer *out);
uint16_t multi_iso_change_value(struct request *request, uint8_t block, bool adds, uint32_t amount);
uint16_t multi_iso_transceive(struct request *request, struct frame *frame);

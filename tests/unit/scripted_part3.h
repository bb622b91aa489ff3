// Part 3 on a link whose reader is played by the test.
#pragma once

#include "readers/part3/part3.h"

typedef enum outcome reader_part(bool is_escape, struct bytes command, struct buffer *answer);

// With no keys, and with a card that has this ATR. `volatile_key_slot` is 0x24.
void scripted_part3_start(const struct vendor *vendor, const struct family *family, const char *atr,
                          reader_part *reader);
enum outcome scripted_part3_transmit(struct bytes apdu, struct buffer *response);

// As PC/SC Part 3 lays it out.
#define STORAGE_ATR(pix, check) "3B 8F 80 01 80 4F 0C A0 00 00 03 06 " pix " 00 00 00 00 " check
#define ICODE_SLI_ATR STORAGE_ATR("0B 00 14", "77")

// The checksums of contactless frames. Each is sent least significant byte first.
#pragma once

#include "support/bytes.h"

// ISO 14443-3, annex B.
uint16_t crc_a(struct bytes bytes);
uint16_t crc_b(struct bytes bytes);
// That of IEEE 802.3 without its last step, as a DESFire uses it.
uint32_t crc_32_uninverted(struct bytes bytes);

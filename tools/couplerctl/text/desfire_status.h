// A DESFire's status byte, which follows 91 in a status word, or starts a native answer.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    DESFIRE_WRAPPING_CLASS = 0x90,
    DESFIRE_WRAPPING_SW1 = 0x91,
};

// NULL for an unlisted status.
const char *desfire_status_text(uint8_t status);
bool desfire_status_is_error(uint8_t status);

// A file's access rights: four key numbers, each of which may instead mean everybody or nobody.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// Each is the mask of its key number.
enum desfire_right {
    DESFIRE_RIGHT_READ = 0xF000,
    DESFIRE_RIGHT_WRITE = 0x0F00,
    DESFIRE_RIGHT_READ_WRITE = 0x00F0,
    DESFIRE_RIGHT_CHANGE = 0x000F,
};

enum {
    DESFIRE_EVERYBODY = 0xE,
    DESFIRE_NOBODY = 0xF,
};

// The rights of which any one allows a command, or 0 for a command that needs none.
unsigned desfire_rights_for(uint8_t code);
// Whether one of `rights` belongs to `holder`, which is a key number or DESFIRE_EVERYBODY.
bool desfire_grants(uint16_t access_rights, unsigned rights, unsigned holder);

// How PC/SC Part 3 names a storage card: the standard it follows (PIX.SS) and its name (PIX.NN).
#pragma once

#include "support/bytes.h"

struct pix {
    uint8_t standard;
    uint16_t name;
};

enum pix_standard {
    PIX_NO_STANDARD = 0x00,
    PIX_ISO14443A_3 = 0x03,
    PIX_ISO14443B_2 = 0x06,
    PIX_ISO14443B_3 = 0x07,
    PIX_ISO15693_1 = 0x09,
    PIX_ISO15693_3 = 0x0B,
    PIX_STANDARD_FELICA = 0x11,
};

// The names that code refers to. pix_name_text() knows them all.
enum pix_name {
    PIX_NO_NAME = 0x0000,
    PIX_CLASSIC_1K = 0x0001,
    PIX_CLASSIC_4K = 0x0002,
    PIX_ULTRALIGHT = 0x0003,
    PIX_SR176 = 0x0006,
    PIX_SRIX4K = 0x0007,
    PIX_TAG_IT = 0x0012,
    PIX_ICODE_SLI = 0x0014,
    PIX_MINI = 0x0026,
    PIX_TOPAZ = 0x0030,
    PIX_PLUS_SL2_2K = 0x0038,
    PIX_PLUS_SL2_4K = 0x0039,
    PIX_ULTRALIGHT_C = 0x003A,
    PIX_FELICA = 0x003B,
};

// Vendors' private names overlap, so one means nothing without knowing whose it is.
enum pix_dialect {
    PIX_REGISTERED_ONLY,
    PIX_DIALECT_ACS,
    PIX_DIALECT_SPRINGCARD,
};

// Both give NULL for a value that has no name.
const char *pix_standard_text(uint8_t standard);
const char *pix_name_text(uint16_t name, enum pix_dialect dialect);

// The registered equivalent of a private name. Any other comes back as it is.
struct pix pix_registered(struct pix pix, enum pix_dialect dialect);

// What an ISO 14443 A card's SAK tells; PIX_NO_NAME if nothing.
uint16_t pix_name_of_sak(uint8_t sak);
// False unless `uid` is that of an ISO 15693 tag, in the order it travels: E0 last.
bool pix_of_iso15693_uid(struct bytes uid, struct pix *pix);

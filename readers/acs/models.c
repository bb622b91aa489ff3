#include "readers/acs/acs.h"

// These readers have no CCID descriptor, or one that fits only some slots. The values are those
// that ACS's own driver imposes: slots, clock in kHz, highest bit rate, features, message size,
// busy slots.
static const struct ccid_descriptor acr128u_slots[] = {
    {3, 3600, 116129, 0x000204BA, 271, 1},
    {3, 3600, 116129, 0x0002047A, 271, 1},
    {3, 3600, 9677, 0x000204BA, 271, 1},
};
static const struct ccid_descriptor acr1281u_slots[] = {
    {3, 4000, 344100, 0x000204BA, 271, 1},
    {3, 4000, 344100, 0x0004047A, 271, 1},
    {3, 4000, 688172, 0x000204BA, 271, 1},
};
static const struct ccid_descriptor acr1251_slots[] = {
    {3, 4000, 344100, 0x000204BA, 271, 1},
    {3, 4000, 344100, 0x0004047A, 271, 1},
    {3, 4000, 125000, 0x000204BA, 271, 1},
};

// clang-format off
#define USB(product, its_family) &acs_vendor, .usb_product = (product), .family = (its_family)
#define ACR1251 (ACS_ACR1252 | ACS_LACKS_SESSION)
#define ONE_SLOT .slot_count = 1
#define WITH_SAM .slot_count = 2, .roles = {ROLE_CONTACTLESS, ROLE_SAM}, .has_interface_per_slot = true
#define DUAL(slots) \
    .slot_count = 3, .roles = {ROLE_CONTACT, ROLE_CONTACTLESS, ROLE_SAM}, .usb.imposed = (slots)

#define AS_ACR1252 "; commands as on the ACR1252U"
#define ACR1252_BASIS "its USB descriptor, and parts of the manual of its module version"
#define ACR1552_BASIS "its USB descriptor, and programs written for it" AS_ACR1252

// The titles are acsccid's, so that reader names do not change with the driver.
const struct model acs_models[] = {
    {"acr128u", "ACS ACR128U", USB(0x2100, ACS_ACR128), DUAL(acr128u_slots),
     .basis = "the ACR128U manual, and the values that acsccid imposes"},
    {"acr122u", "ACS ACR122U", USB(0x2200, ACS_ACR122), ONE_SLOT,
     .libccid_title = "ACS ACR122U PICC Interface",
     .usb = {.quirks = {.miscounts_long_commands = true, // acsccid, pull request 1
                        .status_is_slow = true},         // libccid, ccid_open_hack_pre()
             .oldest_firmware = 0x0200, .driver_for_older = "acsccid"},
     .has_empty_field_atr = true,                        // nfcpy, issue 105
     .basis = "its USB descriptor, parts of its manual, and acsccid's workarounds"},
    {"acr1281u-c1", "ACS ACR1281 1S Dual Reader", USB(0x2224, ACS_ACR1281), DUAL(acr1281u_slots),
     .libccid_title = "ACS ACR1281U",
     .basis = "parts of its manual, and the values that acsccid imposes"},
    {"acr1251", "ACS ACR1251 1S CL Reader", USB(0x221A, ACR1251), WITH_SAM,
     .libccid_title = "ACS ACR1251 Dual Reader",
     .basis = "its USB descriptor" AS_ACR1252},
    {"acr1251-dual", "ACS ACR1251 1S Dual Reader", USB(0x2242, ACR1251), DUAL(acr1251_slots),
     .basis = "the values that acsccid imposes" AS_ACR1252},
    {"acr1252u", "ACS ACR1252 1S CL Reader", USB(0x223B, ACS_ACR1252), WITH_SAM,
     .libccid_title = "ACS ACR1252 Dual Reader",
     .basis = ACR1252_BASIS},
    {"acr1252-imp", "ACS ACR1252IMP 1S CL Reader", USB(0x2259, ACS_ACR1252), WITH_SAM,
     .libccid_title = "ACS ACR1252IMP Reader",
     .basis = ACR1252_BASIS},
    {"acr1252-cl", "ACS ACR1252 CL Reader", USB(0x223E, ACS_ACR1252), ONE_SLOT,
     .libccid_title = "ACS ACR1252 Reader",
     .basis = ACR1252_BASIS},
    {"acr1552u", "ACS ACR1552 1S CL Reader", USB(0x2303, ACS_ACR1552), WITH_SAM,
     .basis = ACR1552_BASIS},
    {"acr1552-cl", "ACS ACR1552 CL Reader", USB(0x2308, ACS_ACR1552), ONE_SLOT,
     .basis = ACR1552_BASIS},
    {0},
};
// clang-format on

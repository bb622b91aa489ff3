#include "readers/acs/acs.h"

// clang-format off
// These readers have no CCID descriptor, or one that fits only some slots. The values are those
// that ACS's own driver imposes.
#define IMPOSED .slot_count = 3, .max_message_size = 271, .busy_slots = 1
static const struct ccid_descriptor acr128u_slots[] = {
    {IMPOSED, .clock_khz = 3600, .max_bit_rate = 116129, .features = 0x000204BA},
    {IMPOSED, .clock_khz = 3600, .max_bit_rate = 116129, .features = 0x0002047A},
    {IMPOSED, .clock_khz = 3600, .max_bit_rate = 9677,   .features = 0x000204BA},
};
// The contact slot has the level and the message size of the reader's own descriptor, as in libccid.
static const struct ccid_descriptor acr1281u_slots[] = {
    {.slot_count = 3, .max_message_size = 522, .busy_slots = 1, .clock_khz = 4000, .max_bit_rate = 344100,
     .features = 0x000404BA},
    {IMPOSED, .clock_khz = 4000, .max_bit_rate = 344100, .features = 0x0004047A},
    {IMPOSED, .clock_khz = 4000, .max_bit_rate = 688172, .features = 0x000204BA},
};
static const struct ccid_descriptor acr1251_slots[] = {
    {IMPOSED, .clock_khz = 4000, .max_bit_rate = 344100, .features = 0x000204BA},
    {IMPOSED, .clock_khz = 4000, .max_bit_rate = 344100, .features = 0x0004047A},
    {IMPOSED, .clock_khz = 4000, .max_bit_rate = 125000, .features = 0x000204BA},
};

#define ONE_SLOT .slot_count = 1, .roles = {ROLE_CONTACTLESS}
#define WITH_SAM .slot_count = 2, .roles = {ROLE_CONTACTLESS, ROLE_SAM}, .has_interface_per_slot = true
#define DUAL(slots) \
    .slot_count = 3, .roles = {ROLE_CONTACT, ROLE_CONTACTLESS, ROLE_SAM}, .usb.imposed = (slots)

#define ACR1252_BASIS "its USB descriptor, and parts of the manual of its module version"
#define ACR1552_BASIS "its USB descriptor, and programs written for it"

// The titles are acsccid's, so that reader names do not change with the driver.
const struct model acs_models[] = {
    {.name = "acr128u", .title = "ACS ACR128U",
     .vendor = &acs_vendor, .family = &acr128_family, .usb_product = 0x2100, DUAL(acr128u_slots),
     .basis = "the ACR128U manual, and the values that acsccid imposes"},
    {.name = "acr122u", .title = "ACS ACR122U",
     .vendor = &acs_vendor, .family = &acr122_family, .usb_product = 0x2200, ONE_SLOT,
     .libccid_title = "ACS ACR122U PICC Interface",
     .usb = {.quirks = {.miscounts_long_commands = true, // acsccid, pull request 1
                        .status_is_slow = true},         // libccid, ccid_open_hack_pre()
             .oldest_firmware = 0x0200, .driver_for_older = "acsccid"},
     .basis = "its USB descriptor, parts of its manual, and acsccid's workarounds"},
    {.name = "acr1281u-c1", .title = "ACS ACR1281 1S Dual Reader",
     .vendor = &acs_vendor, .family = &acr1281_family, .usb_product = 0x2224, DUAL(acr1281u_slots),
     .libccid_title = "ACS ACR1281U",
     .basis = "parts of its manual, and the values that acsccid imposes"},
    {.name = "acr1251", .title = "ACS ACR1251 1S CL Reader",
     .vendor = &acs_vendor, .family = &acr1251_family, .usb_product = 0x221A, WITH_SAM,
     .libccid_title = "ACS ACR1251 Dual Reader",
     .basis = "its USB descriptor, and programs written for it"},
    {.name = "acr1251-dual", .title = "ACS ACR1251 1S Dual Reader",
     .vendor = &acs_vendor, .family = &acr1251_family, .usb_product = 0x2242, DUAL(acr1251_slots),
     .basis = "the values that acsccid imposes, and programs written for the ACR1251"},
    {.name = "acr1252u", .title = "ACS ACR1252 1S CL Reader",
     .vendor = &acs_vendor, .family = &acr1252_family, .usb_product = 0x223B, WITH_SAM,
     .libccid_title = "ACS ACR1252 Dual Reader",
     .basis = ACR1252_BASIS},
    {.name = "acr1252-imp", .title = "ACS ACR1252IMP 1S CL Reader",
     .vendor = &acs_vendor, .family = &acr1252_family, .usb_product = 0x2259, WITH_SAM,
     .libccid_title = "ACS ACR1252IMP Reader",
     .basis = ACR1252_BASIS},
    {.name = "acr1252-cl", .title = "ACS ACR1252 CL Reader",
     .vendor = &acs_vendor, .family = &acr1252_family, .usb_product = 0x223E, ONE_SLOT,
     .libccid_title = "ACS ACR1252 Reader",
     .basis = ACR1252_BASIS},
    {.name = "acr1552u", .title = "ACS ACR1552 1S CL Reader",
     .vendor = &acs_vendor, .family = &acr1552_family, .usb_product = 0x2303, WITH_SAM,
     .basis = ACR1552_BASIS},
    {.name = "acr1552-cl", .title = "ACS ACR1552 CL Reader",
     .vendor = &acs_vendor, .family = &acr1552_family, .usb_product = 0x2308, ONE_SLOT,
     .basis = ACR1552_BASIS},
    {0},
};
// clang-format on

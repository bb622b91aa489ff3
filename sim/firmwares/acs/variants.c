// How ACS's readers differ. Where nothing is published for a model, it is like its nearest sibling.
#include "sim/firmwares/acs/acs.h"

#define TYPES_A_AND_B [TECH_ISO14443A] = 0x01, [TECH_ISO14443B] = 0x02, [TECH_SR] = 0x02
#define LATER_ESCAPES 0x18, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x28, 0x29, 0xE0
#define ACR125X_FAMILY \
    .escapes = BYTES_INIT(LATER_ESCAPES), \
    .reader_commands = BYTES_INIT(0x00, 0x40, 0x48, 0x50, 0x51), \
    .polling_bits = {TYPES_A_AND_B, [TECH_FELICA] = 0x0C, [TECH_TYPE1] = 0x10}, \
    .usual_polling = 0x1F, .follows_le_rules = true, .pads_short_answers = true

const struct acs_variant acr128u_variant = {
    .version = "ACR128U_V14",
    .escapes = BYTES_INIT(0x18, 0x19, 0x1A, 0x1F, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x28, 0x29,
                          0x2A, 0x2B, 0x2C, 0x2D, 0x2E, 0x2F),
    .reader_commands = BYTES_INIT(0x00),
    .polling_bits = {TYPES_A_AND_B},
    .usual_polling = 0x03,
    .is_acr128u = true,
    .stores_keys = true,
    .has_ats_in_atr = true,
    .has_atqb_in_atr = true,
};

// Its manual has the whole ATS in the ATR, but readers in the field do not.
const struct acs_variant acr122u_variant = {
    .version = "ACR122U207",
    .reader_commands = BYTES_INIT(0x00, 0x40, 0x48, 0x50, 0x51, 0x52),
    .polling_bits = {TYPES_A_AND_B, [TECH_TYPE1] = 0x04, [TECH_FELICA] = 0x18},
    .usual_polling = 0xFF,
    .has_atqb_in_atr = true,
    .has_private_names = true,
    .takes_one_block = true,
    .pads_short_answers = true,
    .has_pn532 = true,
};

const struct acs_variant acr1281u_variant = {
    .version = "ACR1281U_V503.1",
    .escapes = BYTES_INIT(LATER_ESCAPES, 0x2B, 0x2D, 0x2E),
    .reader_commands = BYTES_INIT(0x00),
    .polling_bits = {TYPES_A_AND_B},
    .usual_polling = 0x03,
    .stores_keys = true,
    .follows_le_rules = true,
    .pads_short_answers = true,
};

const struct acs_variant acr1251_variant = {"ACR1251U_V204.0", ACR125X_FAMILY};
const struct acs_variant acr1252u_variant = {"ACR1252U_V111.1", ACR125X_FAMILY,
                                             .has_transparent_session = true};
const struct acs_variant acr1552u_variant = {"ACR1552U_V100.0", ACR125X_FAMILY,
                                             .has_transparent_session = true};

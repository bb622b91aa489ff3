#include "readers/acs/acs.h"

// No manual of this reader is at hand. Its translation uses the commands that all of its siblings
// have, and only after it has refused the standard's.
const struct family acr1251_family = {
    .name = "ACR1251",
    .sources = "programs written for it; Stack Overflow 25426654 for Le",
    .features = ACS_FEATURES | HAS_LE_RULES,
    .start = acs_ask_firmware,
    .rules = RULE_TABLES(acs_upgrade_rules, acs_escape_rules, acs_pseudo_apdu_rules),
    .keys = {VOLATILE_SLOTS(acs_two_keys)},
    .part3 =
        {
            .classic = {.read = 240, .update = 240},
            .type2 = {.read = 16, .update = 4, .may_read_more = true, .may_update_more = true},
            .change_value = acs_change_value,
            .transceive = acs_transceive_known_frames,
        },
    .signals =
        {
            .why_no_beep = "the bits of the ACR1251's stored setting for it are unknown",
            .led_bits = {.red = 0x01, .green = 0x02},
        },
};

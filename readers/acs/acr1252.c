#include "readers/acs/acs.h"

// sagunpandey/lib-acr1252
enum {
    UNLOCK_SERIAL_NUMBER = 0x3E,
    LOCK_SERIAL_NUMBER = 0xD9,
    SET_SERIAL_NUMBER = 0xDA,
};

static const struct escape_rule rules[] = {
    {ACS_READ(ACS_SERIAL_NUMBER)},
    {HARMFUL("unlocks the reader's serial number"), STARTS(ACS_ESCAPE, UNLOCK_SERIAL_NUMBER)},
    {ACS_HARMFUL_WRITE(LOCK_SERIAL_NUMBER, "changes and locks the reader's serial number")},
    {ACS_HARMFUL_WRITE(SET_SERIAL_NUMBER, "changes the reader's serial number")},
    {0},
};

const struct family acr1252_family = {
    .name = "ACR1252U",
    .sources = "parts of the ACM1252U-Y3 manual; sagunpandey/lib-acr1252",
    .features =
        ACS_FEATURES | HAS_LE_RULES | LACKS_OTHER_KEY_SLOTS | HAS_SESSION | LACKS_VALUE_OBJECTS,
    .start = acs_ask_firmware,
    .rules = RULE_TABLES(acs_upgrade_rules, acs_stored_signals_rules, acs_escape_rules,
                         acs_pseudo_apdu_rules, rules),
    .keys = {VOLATILE_SLOTS(acs_two_keys)},
    .part3 =
        {
            .classic = {.read = 240, .update = 240},
            .type2 = {.read = 16, .update = 4, .may_update_more = true},
            .change_value = acs_change_value,
        },
    .signals =
        {
            .set_beep = acs_set_beep,
            .beep_on_bits = 0x08,
            .beep_off_bits = 0x08,
            .led_bits = {.red = 0x01, .green = 0x02},
        },
};

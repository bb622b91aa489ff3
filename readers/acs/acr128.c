#include "readers/acs/acs.h"

// clang-format off
// Chapter 5 of the manual, whose length bytes are not always true.
static const struct escape_rule rules[] = {
    {HARMFUL("writes a register of the RF chip, which can damage it"),
     STARTS(ACS_ESCAPE, ACS_WRITE_RF_REGISTER)},
    {ACS_WRITE(ACS_READ_RF_REGISTER, 1)},
    {ACS_WRITE(ACS_SIGNALS, 1)}, // the manual does not say that it is stored
    {ACS_READ(ACS_FRAMES)},         {ACS_WRITE(ACS_FRAMES, 3)},
    {HARMLESS, STARTS(ACS_ESCAPE, ACS_CARD_TYPES, 1)}, {ACS_WRITE(ACS_CARD_TYPES, 4)},
    {ACS_READ(ACS_MODULATION)},     {ACS_WRITE(ACS_MODULATION, 12)},
    {ACS_READ(ACS_ERROR_HANDLING)}, {ACS_WRITE(ACS_ERROR_HANDLING, 1)},
    {HARMLESS, STARTS(ACS_ESCAPE, ACS_ERROR_HANDLING, 2), THEN(1, 1)}, // from firmware 18 on
    {ACS_WRITE(ACS_GUARD_TIMES, 1)}, // ACS_MIFARE_PLUS, as the manual prints it
    {0},
};
// clang-format on

// Switching the field off ends the card's connection, so the driver's session cannot steer it.
const struct family acr128_family = {
    .name = "ACR128U",
    .sources = "the ACR128U manual",
    .features = ACS_FEATURES | LACKS_OTHER_KEY_SLOTS | LACKS_SESSION | LACKS_VALUE_OBJECTS |
                HAS_ULTRALIGHT_C_FRAMES | HAS_REFRESH,
    .start = acs_ask_firmware,
    .rules = RULE_TABLES(acs_upgrade_rules, rules, acs_escape_rules, acs_dual_reader_rules),
    .keys = {VOLATILE_SLOTS(acs_session_key), .stored_count = 32},
    .part3 =
        {
            .classic = {.read = 240, .update = 240},
            .type2 = {.read = 16, .update = 4, .may_update_more = true}, // 7.3: "a multiple of 4"
            .change_value = acs_change_value,
            .transceive = acs_transceive_known_frames,
        },
    .signals =
        {
            .set_beep = acs_set_beep,
            .beep_on_bits = 0x10,
            .beep_off_bits = 0x7C,
            .led_bits = {.red = 0x01, .green = 0x02},
        },
};

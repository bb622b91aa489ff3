#include "readers/acs/acs.h"

// aeroevan/acr1552u
enum {
    CARD_TYPE = 0x35,
    RF_POWER = 0x50,
    HOST_INTERFACE = 0x93,
    USB_SERIAL_NUMBER = 0xF0,
};

static const struct escape_rule rules[] = {
    {ACS_READ(ACS_SERIAL_NUMBER)},
    {ACS_READ(CARD_TYPE)},
    {ACS_READ(RF_POWER)},
    {ACS_READ(HOST_INTERFACE)},
    {HARMLESS, STARTS(0xE0, 0x00, 0x01, ACS_CARD_TYPES, 0x00)},
    {ACS_WRITE(ACS_BUZZER, 3)}, // a repeated beep
    {ACS_WRITE(ACS_LEDS, 3)},   // a colour
    {ACS_HARMFUL_WRITE(HOST_INTERFACE, "changes the host interface, and can remove CCID")},
    {ACS_HARMFUL_WRITE(USB_SERIAL_NUMBER,
                       "changes the USB serial number, and so the reader's name")},
    {0},
};

const struct family acr1552_family = {
    .name = "ACR1552U",
    .sources = "aeroevan/acr1552u; entur/android-nfc-lib; sde1000/quicktill-nfc-bridge",
    .features = ACS_FEATURES | HAS_SESSION,
    .start = acs_ask_firmware,
    .rules = RULE_TABLES(acs_upgrade_rules, acs_stored_signals_rules, acs_escape_rules,
                         acs_pseudo_apdu_rules, rules),
    .keys = {VOLATILE_SLOTS(acs_two_keys)},
    .part3 =
        {
            .classic = {.read = 240, .update = 240},
            .type2 = {.read = 16, .update = 4, .may_read_more = true, .may_update_more = true},
            .iso15693 = {.may_read_more = true, .may_update_more = true},
            .change_value = acs_change_value,
            .steer = acs_steer_iso15693_session,
            .transceive = acs_transceive_in_session,
        },
    .signals =
        {
            .set_beep = acs_set_beep,
            .beep_on_bits = 0x08,  // at a card's arrival
            .beep_off_bits = 0x18, // and at its removal
            .led_bits = {.blue = 0x01, .green = 0x02},
        },
};

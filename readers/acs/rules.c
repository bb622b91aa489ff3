// The rules that several of ACS's families share.
#include "readers/acs/acs.h"

// clang-format off
// ACR1281U-C1 manual. No source gives these bytes another meaning on any model.
const struct escape_rule acs_upgrade_rules[] = {
    {HARMFUL("puts an ACS reader in firmware-upgrade mode"),
     STARTS(ACS_PSEUDO_APDU, ACS_DIRECT, 0xE0)},
    {0},
};

// ACR128U manual, chapter 5; ACR1281U-C1 manual, 5.3; ACM1252U-Y3 manual, 5.3.
const struct escape_rule acs_escape_rules[] = {
    {ACS_READ(ACS_FIRMWARE_VERSION)},
    {ACS_READ(ACS_CARD_TYPES)}, {ACS_WRITE(ACS_CARD_TYPES, 1), .moves_cards = true},
                                {ACS_WRITE(ACS_CARD_TYPES, 2), .moves_cards = true},
    {ACS_READ(ACS_SIGNALS)},
    {ACS_WRITE(ACS_POLL_ONCE, 1), .moves_cards = true},
    {ACS_READ(ACS_POLLING)},    {ACS_WRITE(ACS_POLLING, 1), .moves_cards = true},
    {ACS_READ(ACS_SPEED)},      {ACS_WRITE(ACS_SPEED, 1)},
    {ACS_READ(ACS_ANTENNA)},    {ACS_WRITE(ACS_ANTENNA, 1), .moves_cards = true},
    {ACS_READ(ACS_BUZZER)},     {ACS_WRITE(ACS_BUZZER, 1)},
    {ACS_READ(ACS_LEDS)},       {ACS_WRITE(ACS_LEDS, 1)},
    {0},
};

// ACR1281U-C1 manual, 5.3; ACM1252U-Y3 manual, 5.3; aeroevan/acr1552u.
const struct escape_rule acs_stored_signals_rules[] = {
    {ACS_HARMFUL_WRITE(ACS_SIGNALS, "stores the behaviour of the LEDs and the buzzer for good")},
    {0},
};

#define REFRESH(interfaces, roles) \
    HARMLESS, STARTS(ACS_ESCAPE, ACS_REFRESH, 1, interfaces), .moves_cards = true, .resets = (roles)
#define CONTACT ROLE_BIT(ROLE_CONTACT)
#define CONTACTLESS ROLE_BIT(ROLE_CONTACTLESS)
#define SAM ROLE_BIT(ROLE_SAM)

// ACR128U manual, chapter 5, which the ACR1281U-C1 keeps.
const struct escape_rule acs_dual_reader_rules[] = {
    {ACS_READ(ACS_EXCLUSIVE_MODE)}, {ACS_WRITE(ACS_EXCLUSIVE_MODE, 1), .moves_cards = true},
    {ACS_READ(ACS_GUARD_TIMES)},    {ACS_WRITE(ACS_GUARD_TIMES, 2)},
    {ACS_READ(ACS_MIFARE_PLUS)},    {ACS_WRITE(ACS_MIFARE_PLUS, 1)},
    {REFRESH(0, 0)},
    {REFRESH(ACS_ICC, CONTACT)},
    {REFRESH(ACS_PICC, CONTACTLESS)},
    {REFRESH(ACS_SAM, SAM)},
    {REFRESH(ACS_ICC | ACS_PICC, CONTACT | CONTACTLESS)},
    {REFRESH(ACS_ICC | ACS_SAM, CONTACT | SAM)},
    {REFRESH(ACS_PICC | ACS_SAM, CONTACTLESS | SAM)},
    {REFRESH(ACS_ICC | ACS_PICC | ACS_SAM, ALL_ROLES)},
    {0},
};

// ACR122U manual 2.04, chapter 6; ACM1252U-Y3 manual, 5.5.
const struct escape_rule acs_pseudo_apdu_rules[] = {
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_SIGNALS), THEN(6, 6)},
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_TIMEOUT), THEN(2, 2)},
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_FIRMWARE_VERSION), THEN(2, 2)},
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_READ_POLLING), THEN(2, 2)},
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_SET_POLLING), THEN(2, 2), .moves_cards = true},
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACR122_CARD_BEEP), THEN(2, 2)},
    {0},
};
// clang-format on

#include "readers/acs/acs.h"
#include "support/text.h"

enum {
    SLEEPING_FIRMWARE = 0x0206,
    WAKE_UP_MS = 1000,
};

// Firmware 2.06 looks for no card until a power-down, after which acsccid gives it a second.
static void start(struct device *device, struct coupler_description *description)
{
    device_power_down(device, 0);
    if (description->identity.version == SLEEPING_FIRMWARE)
        link_pause(device->link->owner, WAKE_UP_MS);
    struct bytes version = device_ask(
        device, 0, BYTES(ACS_PSEUDO_APDU, ACR122_FIRMWARE_VERSION, 0x00, 0x00), LOCAL_BUFFER(64));
    if (version.size > 2)
        text_from_ascii(description->firmware, sizeof description->firmware, version);
}

static bool set_beep(struct device *device, bool on)
{
    device_ask(device, 0, BYTES(ACS_PSEUDO_APDU, ACR122_CARD_BEEP, on ? 0xFF : 0x00, 0x00),
               LOCAL_BUFFER(16));
    return true;
}

static const struct escape_rule rules[] = {
    {HARMLESS, STARTS(ACS_PSEUDO_APDU, ACS_DIRECT, 0x00), THEN(2, ANY_SIZE), .secret = true,
     .moves_cards = true},
    {0},
};

const struct family acr122_family = {
    .name = "ACR122U",
    .sources = "the ACR122U manual 2.04; acsccid 1.1.12; Stack Overflow 25426654 for Le; nfcpy's "
               "issue 105 for the empty field",
    .features = ACS_FEATURES | HAS_LE_RULES | LACKS_OTHER_KEY_SLOTS | LACKS_SESSION |
                LACKS_VALUE_OBJECTS | HAS_PN532 | GIVES_ATR_OF_EMPTY_FIELD,
    .start = start,
    .rules = RULE_TABLES(acs_upgrade_rules, acs_pseudo_apdu_rules, rules),
    .keys = {VOLATILE_SLOTS(acs_two_keys)},
    .part3 =
        {
            .classic = {.read = 16, .update = 16},
            .type2 = {.read = 16, .update = 4},
            .change_value = acs_change_value,
            .transceive = acs_transceive_pn532,
        },
    .signals = {.set_beep = set_beep, .led_bits = {.red = 0x01, .green = 0x02}},
};

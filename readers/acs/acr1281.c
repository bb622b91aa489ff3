#include <stdlib.h>
#include <string.h>

#include "readers/acs/acs.h"

enum {
    INSERTION_COUNTERS = 0x09,
    FIRST_C1 = 500,
    // From this version on, acsccid chains the contact slot's APDUs in parts of this size.
    FIRST_WITH_CONTACT_CHAINS = 526,
    CHAIN_PART_SIZE = 261,
};

// 503 for "ACR1281U_V503.1"; 0 for any other form.
static unsigned long firmware_number(const struct coupler_description *description)
{
    static const char start[] = "ACR1281U_V";
    if (strncmp(description->firmware, start, strlen(start)) != 0)
        return 0;
    return strtoul(description->firmware + strlen(start), NULL, 10);
}

static void start(struct device *device, struct coupler_description *description)
{
    acs_ask_firmware(device, description);
    if (firmware_number(description) >= FIRST_WITH_CONTACT_CHAINS)
        description->slots[0].limits.max_message_data = CHAIN_PART_SIZE;
}

// The manual of the early firmware V103 has the beep in another bit.
static bool set_beep(struct device *device, bool on)
{
    struct coupler_description description = {0};
    acs_ask_firmware(device, &description);
    return firmware_number(&description) >= FIRST_C1 && acs_set_beep(device, on);
}

static const struct escape_rule rules[] = {
    {ACS_READ(INSERTION_COUNTERS)},
    {0},
};

// One client has a transparent session on firmware V506.06, which the manual lacks.
const struct family acr1281_family = {
    .name = "ACR1281U-C1",
    .sources = "parts of the ACR1281U-C1 manual 1.08; acsccid 1.1.12",
    .features = ACS_FEATURES | HAS_LE_RULES | LACKS_OTHER_KEY_SLOTS | HAS_REFRESH,
    .start = start,
    .rules = RULE_TABLES(acs_upgrade_rules, acs_stored_signals_rules, acs_escape_rules,
                         acs_dual_reader_rules, rules),
    .keys = {VOLATILE_SLOTS(acs_session_key), .stored_count = 32},
    .part3 =
        {
            .classic = {.read = 240, .update = 240},
            .type2 = {.read = 16, .update = 4, .may_update_more = true},
            .change_value = acs_change_value,
            .transceive = acs_transceive_known_frames,
        },
    .signals =
        {
            .set_beep = set_beep,
            .beep_on_bits = 0x10,
            .beep_off_bits = 0x10,
            .led_bits = {.red = 0x01, .green = 0x02},
        },
};

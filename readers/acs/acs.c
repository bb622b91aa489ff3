#include "readers/acs/acs.h"

#include <stdlib.h>
#include <string.h>

#include "support/text.h"

enum {
    FIRMWARE_VERSION = 0x18,
    LED_AND_BUZZER_BEHAVIOUR = 0x21,
    BEEPS_AT_CARD_EVENTS = 0x10,
    ALL_BEEPS = 0x7C,
    FIRST_WITH_EXTENDED_CONTACT = 526,
    SLEEPING_ACR122 = 0x0206,
    WAKE_UP_MS = 1000,
};

enum acs_family acs_family(const struct model *model)
{
    return (enum acs_family)(model->family & ~(unsigned)ACS_LACKS_SESSION);
}

static bool is_acr122(const struct coupler *coupler)
{
    return acs_family(coupler->description.model) == ACS_ACR122;
}

// The length byte of an answer is skipped: the firmware version's is wrong.
static struct bytes ask(struct coupler *coupler, struct bytes escape, struct buffer storage)
{
    struct bytes answer = coupler_ask_reader(coupler, 0, escape, storage);
    return bytes_start_with(answer, BYTES(0xE1)) ? bytes_after(answer, 5) : NO_BYTES;
}

// Firmware 2.06 looks for no card until a power-down, after which acsccid gives it a second. The
// version comes with no status word.
static struct bytes wake_acr122(struct coupler *coupler, struct buffer storage)
{
    coupler->link->ops->power_off(coupler->link, 0);
    if (coupler->link->identity.version == SLEEPING_ACR122)
        deadline_sleep(deadline_in_ms(WAKE_UP_MS));
    struct bytes version =
        coupler_ask_reader(coupler, 0, BYTES(0xFF, 0x00, 0x48, 0x00, 0x00), storage);
    return version.size > 2 ? version : NO_BYTES;
}

static void describe(struct coupler *coupler)
{
    struct coupler_description *description = &coupler->description;
    struct buffer storage = LOCAL_BUFFER(64);
    struct bytes version = is_acr122(coupler)
                               ? wake_acr122(coupler, storage)
                               : ask(coupler, BYTES(ACS_ESCAPE, FIRMWARE_VERSION, 0), storage);
    if (version.size > 0)
        text_from_ascii(description->firmware, sizeof description->firmware, version);

    static const char acr1281[] = "ACR1281U_V";
    if (strncmp(description->firmware, acr1281, strlen(acr1281)) == 0 &&
        strtoul(description->firmware + strlen(acr1281), NULL, 10) >= FIRST_WITH_EXTENDED_CONTACT)
        coupler->link->limits[0].extended_apdus = true;
}

// The reader may keep this setting in its flash memory, so it is written only if it differs.
static void set_beep(struct coupler *coupler, bool on)
{
    struct buffer storage = LOCAL_BUFFER(16);
    if (is_acr122(coupler)) {
        coupler_ask_reader(coupler, 0, BYTES(0xFF, 0x00, 0x52, on ? 0xFF : 0x00, 0x00), storage);
        return;
    }
    struct bytes now = ask(coupler, BYTES(ACS_ESCAPE, LED_AND_BUZZER_BEHAVIOUR, 0), storage);
    if (now.size == 0)
        return;
    uint8_t wanted = (uint8_t)(on ? now.data[0] | BEEPS_AT_CARD_EVENTS : now.data[0] & ~ALL_BEEPS);
    if (wanted != now.data[0])
        ask(coupler, BYTES(ACS_ESCAPE, LED_AND_BUZZER_BEHAVIOUR, 1, wanted), storage);
}

const struct vendor acs_vendor = {
    .usb_vendor = 0x072F,
    .models = acs_models,
    .dialect = PIX_DIALECT_ACS,
    .escape_prefix = BYTES_INIT(ACS_ESCAPE),
    .describe = describe,
    .set_beep = set_beep,
    .judge_escape = acs_judge_escape,
    .judge_apdu = acs_judge_apdu,
    .interpreter_of = acs_interpreter_of,
    .repair_atr = acs_repair_atr,
    .identify_card = acs_identify_card,
};

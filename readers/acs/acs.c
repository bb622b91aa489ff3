#include "readers/acs/acs.h"

#include "support/text.h"

enum {
    FIRMWARE_VERSION = 0x18,
    LED_AND_BUZZER_BEHAVIOUR = 0x21,
    BEEPS_AT_CARD_EVENTS = 0x10,
    ALL_BEEPS = 0x7C,
};

// The reader has no CCID descriptor. These are the values that ACS's own driver imposes.
static const struct ccid_descriptor acr128u_slots[] = {
    // slots, clock in kHz, highest bit rate, features, message size, busy slots
    {3, 3600, 116129, 0x000204BA, 271, 1},
    {3, 3600, 116129, 0x0002047A, 271, 1},
    {3, 3600, 9677, 0x000204BA, 271, 1},
};

static const struct model models[] = {
    {"acr128u", "ACS ACR128U", &acs_vendor, .usb_product = 0x2100, .slot_count = 3,
     .roles = {ROLE_CONTACT, ROLE_CONTACTLESS, ROLE_SAM}, .imposed = acr128u_slots,
     .basis = "the ACR128U manual, and the values that acsccid imposes"},
};

// The length byte of an answer is skipped: the firmware version's is wrong.
static struct bytes ask(struct coupler *coupler, struct bytes escape, struct buffer storage)
{
    struct bytes answer = coupler_ask_reader(coupler, 0, escape, storage);
    return bytes_start_with(answer, BYTES(0xE1)) ? bytes_after(answer, 5) : NO_BYTES;
}

static void describe(struct coupler *coupler)
{
    struct coupler_description *description = &coupler->description;
    struct bytes version = ask(coupler, BYTES(ACS_ESCAPE, FIRMWARE_VERSION, 0), LOCAL_BUFFER(64));
    if (version.size > 0)
        text_from_ascii(description->firmware, sizeof description->firmware, version);
}

// The reader may keep this setting in its flash memory, so it is written only if it differs.
static void set_beep(struct coupler *coupler, bool on)
{
    struct buffer storage = LOCAL_BUFFER(16);
    struct bytes now = ask(coupler, BYTES(ACS_ESCAPE, LED_AND_BUZZER_BEHAVIOUR, 0), storage);
    if (now.size == 0)
        return;
    uint8_t wanted = (uint8_t)(on ? now.data[0] | BEEPS_AT_CARD_EVENTS : now.data[0] & ~ALL_BEEPS);
    if (wanted != now.data[0])
        ask(coupler, BYTES(ACS_ESCAPE, LED_AND_BUZZER_BEHAVIOUR, 1, wanted), storage);
}

const struct vendor acs_vendor = {
    .usb_vendor = 0x072F,
    .models = models,
    .model_count = COUNT_OF(models),
    .dialect = PIX_DIALECT_ACS,
    .escape_prefix = BYTES_INIT(ACS_ESCAPE),
    .describe = describe,
    .set_beep = set_beep,
    .judge_escape = acs_judge_escape,
    .repair_atr = acs_repair_atr,
    .identify_card = acs_identify_card,
};

#include "readers/springcard/springcard.h"

enum {
    // Classes of escapes
    PROTOCOL = 0x00,
    SECURE_ELEMENT = 0x59,
    SAM_AV = 0x5A,
    UPGRADE = 0x5D,

    INS_SECURE_ELEMENT = 0xF9,
    FRAMING_SPRINGCORE_FELICA = 0x07,
};

// clang-format off
#define ANY_FORM THEN(0, ANY_SIZE)

// Direct Protocol; APDU interpreter; Secure Elements, key mapping of the SAM AV.
static const struct escape_rule rules[] = {
    {HARMFUL("writes the configuration memory"), SEQUENCE(SPRINGCORE_WRITE_REGISTER)},
    {HARMFUL("restores or overwrites the factory's settings"), SEQUENCE(0x83), .up_to = 0x84},
    {HARMFUL("sets the reader's clock for good"), SEQUENCE(0x86)},
    {HARMFUL("resets the reader, or starts its boot loader"), SEQUENCE(0x8E)},
    {HARMFUL("powers the reader down"), SEQUENCE(0xAF)},
    {HARMFUL("writes the reader's seal"), SEQUENCE(0xE4)},
    {HARMFUL("tries a host key, which failures can lock"), STARTS(PROTOCOL, 0x0A)},
    {HARMFUL("changes a host key"), STARTS(PROTOCOL, 0x0C)},
    {HARMFUL("changes the serial interface"), STARTS(PROTOCOL, 0x11)},
    {HARMFUL("reaches the reader's secure element"), STARTS(SECURE_ELEMENT), .up_to = SAM_AV},
    {HARMFUL("belongs to the firmware upgrade"), STARTS(UPGRADE)},
    {HARMFUL("reaches the reader's secure element"), INSTRUCTION(INS_SECURE_ELEMENT)},
    {HARMFUL("replaces a key of the vendor's, which can lock the reader for good"),
     INSTRUCTION(INS_LOAD_KEYS, 0x20, 0x00), .up_to = 0x1F},

    {HARMLESS, SEQUENCE(0x14), .up_to = 0x15, THEN(0, 1)},  // pins
    {HARMLESS, SEQUENCE(0x17), THEN(0, 1)},
    {HARMLESS, SEQUENCE(0x80), .up_to = SPRINGCORE_READ_REGISTER, THEN(2, 2), .secret = true},
    {HARMLESS, SEQUENCE(0x85)},                             // the date
    {HARMLESS, SEQUENCE(0x90), .up_to = 0x95, ANY_FORM},    // lights and sound
    {HARMLESS, SEQUENCE(0x97), ANY_FORM},
    {HARMLESS, SEQUENCE(0x9A), .up_to = SPRINGCORE_AUTOMATIC_SIGNALS, ANY_FORM},
    {HARMLESS, SEQUENCE(0x9F), ANY_FORM},
    {HARMLESS, SEQUENCE(0xE1), ANY_FORM},                   // reading the seal
    {HARMLESS, SEQUENCE(0xE3), ANY_FORM},
    {0},
};

static const struct key_slot slots[] = {
#define FOUR(first) {.number = (first)}, {.number = (first) + 1}, \
                    {.number = (first) + 2}, {.number = (first) + 3}
    FOUR(0), FOUR(4), FOUR(8), FOUR(12), FOUR(16), FOUR(20), FOUR(24), FOUR(28),
};
// clang-format on

// The automatic lights stop too. Sound alone has only a stored setting, register 02D8, which would
// also silence applications and outlast `beep = off`.
static bool set_beep(struct device *device, bool on)
{
    struct bytes sequence = BYTES(SPRINGCARD_CONTROL, SPRINGCORE_AUTOMATIC_SIGNALS, on);
    return springcard_parse_answer(device_ask(device, 0, sequence, LOCAL_BUFFER(8)),
                                   &(struct bytes){0});
}

// Only type A has a form without CRC, and the codes for a time-out are not published.
static uint16_t transceive(struct request *request, struct frame *frame)
{
    unsigned framing = springcard_framing_of(request->card);
    if (request->card->frames_have_crc && framing != FRAMING_TYPE_A)
        return SW_UNSUPPORTED;
    if (request->card->frames_have_crc)
        framing |= FRAMING_WITHOUT_CRC;
    else if (framing == FRAMING_FELICA)
        framing = FRAMING_SPRINGCORE_FELICA;
    return springcard_encapsulate(request, (uint8_t)framing, 0x00, frame);
}

const struct family springcore_family = {
    .name = "SpringCore",
    .sources = "SpringCard's SpringCore documentation, its PC/SC SDK, and springcore-xmlfiles",
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES | NAMES_KEY_IN_P2 |
                HAS_COMMAND_CLASSES | LACKS_TEMPORARY_REGISTERS | MAY_START_SLOWLY,
    .start = springcard_start,
    .rules = RULE_TABLES(rules, springcard_rules),
    .keys = {VOLATILE_SLOTS(slots), .users = SPRINGCARD_KEY_USERS},
    .part3 =
        {
            .classic = {.read = ANY_LENGTH, .update = 16},
            .type2 = {.read = ANY_LENGTH, .update = 4},
            .iso15693 = {.read = ANY_LENGTH, .update = 1},
            .change_value = springcard_change_value,
            .steer = springcard_steer,
            .transceive = transceive,
        },
    .signals = {.set_beep = set_beep},
};

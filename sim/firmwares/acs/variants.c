// ACS's firmware families, each with its sources. A family lacks what no source gives it.
#include "sim/firmwares/acs/acs.h"

#define BIT(number) (1U << (number))
#define TYPES_A_AND_B [TECH_ISO14443A] = BIT(0), [TECH_ISO14443B] = BIT(1), [TECH_SR] = BIT(1)
#define ACR125X_TYPES TYPES_A_AND_B, [TECH_FELICA] = BIT(2) | BIT(3), [TECH_TYPE1] = BIT(4)
// The ACR128U manual's table 5, which the ACR1281U-C1 keeps.
#define ACR128U_SIGNALS \
    .arrival_beep = BIT(4), .removal_beep = BIT(4), \
    .lights = { \
        [SIGNAL_CONTACT_CARD] = BIT(0), [SIGNAL_POLLING] = BIT(1), [SIGNAL_ACCESS] = BIT(7)}
#define ACR1252U_LIGHTS \
    .lights = {[SIGNAL_ACCESS] = BIT(0), [SIGNAL_POLLING] = BIT(1), [SIGNAL_CARD] = BIT(2)}

// The ACR128U manual.
const struct acs_variant acr128u_variant = {
    .version = "ACR128U_V14",
    .escapes = BYTES_INIT(ACS_FIRMWARE_VERSION, ACS_READ_CHIP_REGISTER, ACS_WRITE_CHIP_REGISTER,
                          ACS_FRAME_PARAMETERS, ACS_CARD_TYPES, ACS_BEHAVIOUR, ACS_POLL_ONCE,
                          ACS_POLLING, ACS_HIGHEST_SPEED, ACS_ANTENNA, ACS_BUZZER, ACS_LEDS,
                          ACS_PICC_SETTING, ACS_EXCLUSIVE_MODE, ACS_ERROR_HANDLING, ACS_REFRESH,
                          ACS_GUARD_TIMES, ACS_MIFARE_PLUS),
    .reader_commands = BYTES_INIT(ACS_DIRECT),
    .polling_bits = {TYPES_A_AND_B},
    .usual_polling = 0x03,
    .behaviour = {.usual = 0xF3, ACR128U_SIGNALS},
    .type2_write = TYPE2_WRITE_EVERY_PAGE, // 7.3
    .wrong_le = WRONG_LE_REFUSED,
    .is_acr128u = true,
    .stores_keys = true,
    .has_ats_in_atr = true,
    .has_atqb_in_atr = true,
};

// API-ACR122U-2.04. That manual has the whole ATS in the ATR, but readers in the field do not.
const struct acs_variant acr122u_variant = {
    .version = "ACR122U207",
    .version_stem = "ACR122U",
    .reader_commands = BYTES_INIT(ACS_DIRECT, ACS_SIGNALS, ACS_GET_VERSION, ACS_READ_POLLING,
                                  ACS_SET_POLLING, ACS_DETECTION_BEEP),
    .polling_bits = {TYPES_A_AND_B, [TECH_TYPE1] = BIT(2), [TECH_FELICA] = BIT(3) | BIT(4)},
    .usual_polling = 0xFF,
    .behaviour = {.usual = 0xFF, .arrival_beep = 0xFF}, // P2 of ACS_DETECTION_BEEP
    .type2_write = TYPE2_WRITE_FIRST_OF_FOUR,           // as ACS's ACR122L manual sends it
    .wrong_le = WRONG_LE_SUCCEEDS, // Stack Overflow 25426654, and the manual's 4.1
    .has_atqb_in_atr = true,
    .has_private_names = true,
    .takes_one_block = true,
    .pads_short_answers = true,
    .has_pn532 = true,
};

static const struct acs_lasting_escape acr1281u_lasting_escapes[] = {
    {.start = BYTES_INIT(0x00, 0x09, 0x04)}, // sets the insertion counters
    {.start = BYTES_INIT(0x00, 0x0A, 0x00)}, // updates them
    {.start = {NULL, 0}},
};

// The ACR1281U-C1 manual, 5.3. The transparent session: one client's report on V506.06.
const struct acs_variant acr1281u_variant = {
    .version = "ACR1281U_V503.1",
    .version_stem = "ACR1281U_V",
    .escapes = BYTES_INIT(ACS_FIRMWARE_VERSION, ACS_CARD_TYPES, ACS_BEHAVIOUR, ACS_POLL_ONCE,
                          ACS_POLLING, ACS_HIGHEST_SPEED, ACS_ANTENNA, ACS_BUZZER, ACS_LEDS,
                          ACS_EXCLUSIVE_MODE, ACS_REFRESH, ACS_GUARD_TIMES),
    .lasting_escapes = acr1281u_lasting_escapes,
    .polling_bits = {TYPES_A_AND_B},
    .usual_polling = 0x03,
    .behaviour = {.usual = 0xFB, ACR128U_SIGNALS},
    .type2_write = TYPE2_WRITE_REFUSED,
    .wrong_le = WRONG_LE_AS_IN_PART3,
    .stores_keys = true,
    .pads_short_answers = true,
    .has_transparent_session = true,
    .transparent_session_since = 0x0506,
    .session_spoils_reads = true,
    .has_boot_loader_command = true,
};

// No manual was found. These are the commands that clients were seen to send, with the ACR1252U's
// card commands. The reader beeps at a card, and how to stop that is unknown.
const struct acs_variant acr1251_variant = {
    .version = "ACR1251U_V204.0",
    .escapes = BYTES_INIT(ACS_FIRMWARE_VERSION),
    .reader_commands = BYTES_INIT(ACS_GET_VERSION, ACS_READ_POLLING, ACS_SET_POLLING),
    .polling_bits = {ACR125X_TYPES},
    .usual_polling = 0x1F,
    .behaviour = {.usual = 0xFF, .arrival_beep = 0xFF},
    .type2_write = TYPE2_WRITE_REFUSED,
    .wrong_le = WRONG_LE_AS_IN_PART3, // Stack Overflow 25426654
    .pads_short_answers = true,
};

static const struct acs_lasting_escape acr1252u_lasting_escapes[] = {
    {.start = BYTES_INIT(0x00, 0xDA)},       // sets the serial number
    {.start = BYTES_INIT(0x00, 0xD9)},       // sets and locks it
    {.start = BYTES_INIT(0x00, 0x3E, 0x00)}, // unlocks it
    {.start = {NULL, 0}},
};

// The ACM1252U-Y3 manual, 5.3 and 5.5, and sagunpandey/lib-acr1252.
const struct acs_variant acr1252u_variant = {
    .version = "ACR1252U_V111.1",
    .escapes = BYTES_INIT(ACS_FIRMWARE_VERSION, ACS_CARD_TYPES, ACS_BEHAVIOUR, ACS_POLLING,
                          ACS_BUZZER, ACS_LEDS, ACS_SERIAL_NUMBER),
    .lasting_escapes = acr1252u_lasting_escapes,
    .reader_commands = BYTES_INIT(ACS_SIGNALS, ACS_GET_VERSION, ACS_SET_POLLING),
    .polling_bits = {ACR125X_TYPES},
    .usual_polling = 0x1F,
    .behaviour = {.usual = 0x7F,
                  .arrival_beep = BIT(3),
                  .removal_beep = BIT(3),
                  ACR1252U_LIGHTS,
                  .colours = BIT(6) | BIT(7)},
    .type2_write = TYPE2_WRITE_REFUSED,
    .wrong_le = WRONG_LE_AS_IN_PART3,
    .pads_short_answers = true,
    .has_transparent_session = true,
};

static const struct acs_lasting_escape acr1552u_lasting_escapes[] = {
    {.start = BYTES_INIT(0x01, 0x20, 0x02)},                                        // card types
    {.start = BYTES_INIT(0x00, 0x50, 0x01), .then = sim_reader_reset_after_answer}, // RF power
    {.start = BYTES_INIT(0x01, 0x50, 0x01), .then = sim_reader_reset_after_answer},
    {.start = BYTES_INIT(0x00, 0x90)}, // keyboard output
    {.start = BYTES_INIT(0x00, 0x91)},
    {.start = BYTES_INIT(0x00, 0x92)},
    // The host interface, of which 00 is a keyboard with no CCID.
    {.start = BYTES_INIT(0x00, 0x93, 0x01, 0x00), .then = sim_reader_leave_after_answer},
    {.start = BYTES_INIT(0x00, 0x93, 0x01)},
    {.start = BYTES_INIT(0x00, 0xE5)},       // USB suspend
    {.start = BYTES_INIT(0x00, 0xF0, 0x02)}, // the serial number in the USB descriptor
    {.start = {NULL, 0}},
};

// Known only through its clients: aeroevan/acr1552u and entur/android-nfc-lib.
const struct acs_variant acr1552u_variant = {
    .version = "ACR1552 R FW 1.00.00",
    .escapes = BYTES_INIT(ACS_FIRMWARE_VERSION, ACS_BEHAVIOUR, ACS_POLLING, ACS_HIGHEST_SPEED,
                          ACS_ANTENNA, ACS_BUZZER, ACS_LEDS, ACS_SERIAL_NUMBER),
    .lasting_escapes = acr1552u_lasting_escapes,
    .behaviour = {.usual = 0x2F, .arrival_beep = BIT(3), .removal_beep = BIT(4), ACR1252U_LIGHTS},
    .type2_write = TYPE2_WRITE_REFUSED,
    .wrong_le = WRONG_LE_REFUSED,
    .pads_short_answers = true,
    .has_transparent_session = true,
    .has_iso15693_command = true,
    .has_blue_led = true,
    .repeats_beeps = true,
};

// The rules that several of SpringCard's families share.
#include "readers/springcard/springcard.h"

// clang-format off
#define SLOT_CONTROL(...) \
    HARMLESS, INSTRUCTION(SPRINGCARD_SLOT_CONTROL, __VA_ARGS__), THEN(0, ANY_SIZE), \
    .moves_cards = true

// CSB6 manual, 2.3.4 and 3.4.
const struct escape_rule springcard_rules[] = {
    {HARMFUL("writes the configuration memory, which stands only 100 writes"),
     SEQUENCE(SPRINGCARD_WRITE_REGISTER)},
    {HARMLESS, SEQUENCE(SPRINGCARD_READ_REGISTER), THEN(1, 1)},
    {HARMLESS, SEQUENCE(SPRINGCARD_BUZZER), THEN(0, 2)},
    {HARMLESS, SEQUENCE(SPRINGCARD_LEDS), THEN(0, 3)},
    {HARMLESS, SEQUENCE(SPRINGCARD_PRODUCT_DATA), THEN(1, 1)},
    {HARMLESS, SEQUENCE(SPRINGCARD_SLOT_NAME), THEN(0, 1)},
    {HARMLESS, SEQUENCE(SPRINGCARD_STOP_SLOT), THEN(0, 1), .moves_cards = true},
    {HARMLESS, SEQUENCE(SPRINGCARD_START_SLOT), THEN(0, 1), .moves_cards = true},
    // Once the card is out of reach, only an escape undoes these, so `escape = none` covers them.
    {SLOT_CONTROL(SPRINGCARD_STOP)},
    {SLOT_CONTROL(SPRINGCARD_SUSPEND_TRACKING)},
    {SLOT_CONTROL(SPRINGCARD_FIELD(0x00))},
    {0},
};

#define TEMPORARY(first, last) \
    HARMLESS, SEQUENCE(SPRINGCARD_SET_TEMPORARILY, first), .up_to = (last), THEN(0, ANY_SIZE), \
    .moves_cards = true

// For the couplers before the SpringCore. The registers are those of the K663 manual, chapter 8.
const struct escape_rule springcard_classic_rules[] = {
    {HARMFUL("changes the operating mode, and can take the reader out of PC/SC"),
     SEQUENCE(SPRINGCARD_SET_TEMPORARILY, SPRINGCARD_MODE_REGISTER)},
    {TEMPORARY(0xB0, 0xB4)},
    {TEMPORARY(0xC4, 0xC5)},
    {TEMPORARY(0xC9, 0xCC)},
    {TEMPORARY(0xCF, 0xCF)},
    {TEMPORARY(0xE1, 0xE1)},
    {.kind = ESCAPE_UNPROVEN, .effect = "drives a chip directly, which is not known to be harmless",
     INSTRUCTION(SPRINGCARD_CHIP_CONTROL), THEN(0, ANY_SIZE), .secret = true, .moves_cards = true},
    {0},
};
// clang-format on

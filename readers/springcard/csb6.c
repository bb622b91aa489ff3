#include "readers/springcard/springcard.h"

// The manual's history, and the minimum that it gives with each command. Before 1.55, GENERAL
// AUTHENTICATE had another instruction byte, which the manual does not tell.
static const struct addition additions[] = {
    {.version = 0x0151, .features = HAS_PROCESSOR_FRAMES},
    {.version = 0x0152, .features = HAS_SLOT_CONTROL},
    {.version = 0x0153, .features = HAS_RAW_FRAMES | HAS_FRAMES_WITHOUT_CRC},
    {.version = 0x0155, .features = LACKS_OBSOLETE_AUTHENTICATE},
    {.version = 0x0170, .features = HAS_VALUE_COMMAND},
    {0},
};

const struct family csb6_family = {
    .name = "CSB6",
    .sources = "the CSB6 manual (PMD841P-FB)",
    .features = SPRINGCARD_FEATURES | LACKS_TEMPORARY_REGISTERS,
    .additions = additions,
    .start = springcard_start,
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules),
    .keys = {SPRINGCARD_KEYS},
    .part3 = {SPRINGCARD_PART3},
    .signals = {.set_beep = springcard_set_beep},
};

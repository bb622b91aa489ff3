#include "readers/springcard/springcard.h"

// The H512 and the NFC'Roll, whose RF chip stores no keys (CSB6 manual, LOAD KEY).
const struct family h512_family = {
    .name = "H512",
    .sources = "the CSB6 and K663 manuals, where they agree",
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES,
    .start = springcard_start,
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules),
    .keys = {VOLATILE_SLOTS(springcard_typed_slots), .users = SPRINGCARD_KEY_USERS},
    .part3 = {SPRINGCARD_PART3},
    .signals = {.set_beep = springcard_set_beep},
};

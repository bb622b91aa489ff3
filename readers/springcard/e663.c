#include "readers/springcard/springcard.h"

// The E663 of the FunkyGate-IP. Its manual (PMD15282) could not be had, and its commands are only
// expected to be the K663's. So nothing is known to store a key or a register.
const struct family e663_family = {
    .name = "E663",
    .sources = "the CSB6 and K663 manuals, where they agree",
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES,
    .start = springcard_start,
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules),
    .keys = {VOLATILE_SLOTS(springcard_typed_slots), .users = SPRINGCARD_KEY_USERS},
    .part3 = {SPRINGCARD_PART3},
    .signals = {.set_beep = springcard_set_beep},
};

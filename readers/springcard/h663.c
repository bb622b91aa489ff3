#include "readers/springcard/springcard.h"

// Both manuals name this reader, and give some register bits opposite meanings.
const struct family h663_family = {
    .name = "H663",
    .sources = "the CSB6 and K663 manuals, where they agree",
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES,
    .start = springcard_start,
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules),
    .keys = {SPRINGCARD_KEYS},
    .part3 = {SPRINGCARD_PART3},
    .signals = {.set_beep = springcard_set_beep},
};

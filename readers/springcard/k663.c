#include "readers/springcard/springcard.h"

const struct family k663_family = {
    .name = "K663",
    .sources = "the K663 manual (PMD15305-AA)",
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES,
    .start = springcard_start,
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules),
    .keys = {SPRINGCARD_KEYS},
    .part3 = {SPRINGCARD_PART3},
    .signals = {.set_beep = springcard_set_beep},
};

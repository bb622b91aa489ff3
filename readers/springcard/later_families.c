// The families between the CSB6 and the SpringCore. They take the same commands, and differ in what
// they store: keys here, and registers in couplerctl.
#include "readers/springcard/springcard.h"

#define BOTH_MANUALS "the CSB6 and K663 manuals, where they agree"
#define SAME_COMMANDS \
    .features = SPRINGCARD_FEATURES | SPRINGCARD_LATER_FEATURES, .start = springcard_start, \
    .rules = RULE_TABLES(springcard_rules, springcard_classic_rules), .part3 = {SPRINGCARD_PART3}, \
    .signals = {.set_beep = springcard_set_beep}
#define ONLY_VOLATILE_KEYS VOLATILE_SLOTS(springcard_typed_slots), .users = SPRINGCARD_KEY_USERS

const struct family k663_family = {
    .name = "K663",
    .sources = "the K663 manual (PMD15305-AA)",
    .keys = {SPRINGCARD_KEYS},
    SAME_COMMANDS,
};

// Both manuals name this reader, and give some register bits opposite meanings.
const struct family h663_family = {
    .name = "H663",
    .sources = BOTH_MANUALS,
    .keys = {SPRINGCARD_KEYS},
    SAME_COMMANDS,
};

// The H512 and the NFC'Roll, whose RF chip stores no keys (CSB6 manual, LOAD KEY).
const struct family h512_family = {
    .name = "H512",
    .sources = BOTH_MANUALS,
    .keys = {ONLY_VOLATILE_KEYS},
    SAME_COMMANDS,
};

// The E663 of the FunkyGate-IP. Its manual (PMD15282) could not be had, and its commands are only
// expected to be the K663's. So nothing is known to store a key or a register.
const struct family e663_family = {
    .name = "E663",
    .sources = BOTH_MANUALS,
    .keys = {ONLY_VOLATILE_KEYS},
    SAME_COMMANDS,
};

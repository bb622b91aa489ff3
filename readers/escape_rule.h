// What a vendor's manual says about an escape, and whether the settings let it through.
#pragma once

#include "readers/options.h"

enum escape_kind {
    ESCAPE_HARMLESS,
    ESCAPE_HARMFUL, // it can ruin or wear out the reader
    ESCAPE_UNDESCRIBED,
    ESCAPE_RESERVED, // it would take the card from under pcscd
};

struct escape_rule {
    struct bytes prefix;
    // Of what follows the prefix.
    size_t min_size;
    size_t max_size;
    enum escape_kind kind;
    const char *effect;  // completes "it ...", for a refusal
    bool secret;         // it or its answer may hold a key or a PIN
    bool moves_cards;    // cards may appear or vanish
    bool waits_for_peer; // see struct exchange
    unsigned resets;     // the roles whose cards it resets, as bits
};

enum {
    ANY_SIZE = 0xFFFF
};

extern const struct escape_rule undescribed_escape;

// The first rule that fits, or else &undescribed_escape.
const struct escape_rule *escape_rule_for(const struct escape_rule *rules, size_t count,
                                          struct bytes escape);
// Logs a refusal, with the setting that would allow the command.
bool escape_is_allowed(const struct escape_rule *rule, enum escape_policy policy,
                       struct bytes command, struct log *log);

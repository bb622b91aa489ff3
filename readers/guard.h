// What is known of each command that steers a reader, and whether the settings let it through.
#pragma once

#include "readers/options.h"

// From the most welcome to the least. Zero is no kind.
enum escape_kind {
    ESCAPE_HARMLESS = 1,
    ESCAPE_UNPROVEN, // one of the vendor's ordinary set, not known to harm or to be harmless
    ESCAPE_FOREIGN,  // outside that set, where firmware loaders hide
    ESCAPE_HARMFUL,  // can ruin, wear out or lastingly change the reader
    ESCAPE_RESERVED, // would take the card from under pcscd
};

struct escape_rule {
    enum escape_kind kind;
    struct bytes prefix;
    // Unless 0, the last byte of the prefix is the first of a range that ends here.
    uint8_t up_to;
    // Of what follows the prefix.
    size_t min_size;
    size_t max_size;
    const char *effect;  // completes "it ...", for a refusal
    bool secret;         // the command or its answer may hold a key or a PIN
    bool moves_cards;    // cards may appear or vanish
    bool waits_for_peer; // see struct exchange
    unsigned resets;     // the roles whose cards it resets, as bits
};

enum {
    ANY_SIZE = 0xFFFF
};

// The parts of a row in a table of rules. A table ends with {0}.
#define HARMLESS .kind = ESCAPE_HARMLESS
#define HARMFUL(what) \
    .kind = ESCAPE_HARMFUL, .effect = (what), .max_size = ANY_SIZE, .secret = true, \
    .moves_cards = true
#define STARTS(...) .prefix = BYTES_INIT(__VA_ARGS__)
#define THEN(least, most) .min_size = (least), .max_size = (most)
#define RULE_TABLES(...) ((const struct escape_rule *const[]){__VA_ARGS__, NULL})

extern const struct escape_rule unproven_escape;
extern const struct escape_rule foreign_escape;

struct verdict {
    const struct escape_rule *rule; // NULL for an APDU that does not steer the reader
    size_t name_size;               // the first bytes, which name the command and hold no secret
};

// The first rule that fits, or NULL.
const struct escape_rule *guard_find_rule(const struct escape_rule *const *tables,
                                          struct bytes command);
// The same, or else `otherwise`. The vendor's command codes take `code_size` bytes.
struct verdict guard_look_up(const struct escape_rule *const *tables, struct bytes command,
                             size_t code_size, const struct escape_rule *otherwise);
// Logs a refusal, with the setting that would allow the command.
bool guard_allows(struct verdict verdict, enum escape_policy policy, struct bytes command,
                  struct log *log);

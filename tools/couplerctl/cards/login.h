// Authentication to the sectors of a MIFARE Classic.
#pragma once

#include "tools/couplerctl/cards/tag.h"

// Of a key in its trailer.
size_t classic_key_offset(enum key_type type);
// Sets the tag's `is_logged_in`, and sends nothing if that key has the block's sector open. False
// only if an exchange failed. A caller clears `is_logged_in` when the card refuses a command.
bool log_in(struct tag *tag, unsigned block, enum key_type type, struct bytes key);
// The same, where a refusal is a failure.
bool log_in_successfully(struct tag *tag, unsigned block, enum key_type type, struct bytes key);
// A reader with no volatile key memory stores each key that is tried. Where that means many
// writes, this asks on a terminal, and fails elsewhere.
bool may_try_keys(struct tag *tag, struct bytes keys);

#define WEAR_OPTION(variable) \
    FLAG_OPTION("yes", variable, "Try many keys even if that wears the reader's memory")

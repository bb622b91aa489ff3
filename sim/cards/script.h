// Command and answer pairs, for cards whose cryptography no manual gives.
#pragma once

#include "sim/core/error.h"
#include "support/bytes.h"

struct script;

struct script *script_new(void);
void script_free(struct script *script);

// From now on, a command that fits no pair is reported under the script's `name`.
void script_make_strict(struct script *script, const char *name);

// A command is hex, with xx for any byte and a final "..." for any rest. False if it is not.
bool script_add(struct script *script, const char *command, struct bytes answer);
// Takes the first pair that fits, looking from after the last one used: a command can have another
// answer each time. False if none fits, or `script` is NULL.
bool script_answer(struct script *script, struct bytes command, struct buffer *answer);
// For a command that fits no pair: true if the script is strict, and has reported the command.
bool script_refuses(const struct script *script, struct bytes command);
bool scripts_met_unexpected_command(void);

// The options of a subcommand.
#pragma once

#include "sim/core/error.h"

// Leaves only the operands after argv[0]. Prints the cause of a failure.
bool parse_options(int *argc, char ***argv, const char *operands, const char *summary,
                   const char *details, const GOptionEntry *entries, void *data);

// The options of a subcommand.
#pragma once

#include "sim/core/error.h"

#define CARD_OPTIONS_HELP \
    "After CARD, :uri=URI, :text=TEXT or :ndef=HEX gives it an NDEF message, and :halts makes a\n" \
    "MIFARE Classic halt after a wrong key.\n"

// Leaves only the operands after argv[0]. Prints the cause of a failure.
bool parse_options(int *argc, char ***argv, const char *operands, const char *summary,
                   const char *details, const GOptionEntry *entries, void *data);

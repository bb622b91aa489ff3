// The commands, each with its options and its help.
#pragma once

#include <glib.h>
#include <stdbool.h>

struct command {
    const char *name;
    const char *operands; // as the usage line shows them
    unsigned min_operands;
    unsigned max_operands;
    const char *summary;
    const char *details; // ends with examples
    bool takes_reader;
    bool takes_wait; // --wait, which has connection_open() wait for a card
    const GOptionEntry *options;
    // `reader` is what -r gave, or NULL. `operands` ends with NULL.
    bool (*run)(const char *reader, char **operands);
};

#define ANY_NUMBER G_MAXUINT

// An option's text is taken as a file name is, so that the locale cannot change the text.
#define TEXT_OPTION(name, letter, variable, help, value) \
    { \
        name, letter, 0, G_OPTION_ARG_FILENAME, variable, help, value \
    }
#define FLAG_OPTION(name, variable, help) \
    { \
        name, 0, 0, G_OPTION_ARG_NONE, variable, help, NULL \
    }
#define OPTIONS(...) ((const GOptionEntry[]){__VA_ARGS__, G_OPTION_ENTRY_NULL})

extern const struct command list_command;
extern const struct command watch_command;
extern const struct command uid_command;
extern const struct command atr_command;
extern const struct command send_command;
extern const struct command escape_command;
extern const struct command led_command;
extern const struct command beep_command;
extern const struct command field_command;
extern const struct command slot_command;
extern const struct command config_command;
extern const struct command key_command;
extern const struct command dump_command;
extern const struct command restore_command;
extern const struct command ndef_command;
extern const struct command probe_command;
extern const struct command doctor_command;
extern const struct command selftest_command;

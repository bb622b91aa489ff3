// Each format's reader and writer, and what they share.
#pragma once

#include "sim/cards/card.h"

struct line {
    unsigned number;
    char *text; // trimmed
};

// A file that is being read.
struct source {
    const char *name;
    struct bytes raw;
    const char *text;   // decoded; NULL if it is not text
    struct line *lines; // without blank ones and comments
    size_t line_count;
    GError **error;
};

// Sets the error and returns NULL. `line` is 0 for the file as a whole.
void *source_fail(const struct source *source, unsigned line, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

typedef struct card *format_reader(const struct source *source);
// False if the format has no place for this kind of card.
typedef bool format_writer(const struct card *card, GString *out);

format_reader flipper_read, proxmark_json_read, eml_read, mct_read, raw_read, script_read;
bool script_starts_with(const char *line);
format_writer flipper_write, proxmark_json_write, eml_write, mct_write, raw_write;

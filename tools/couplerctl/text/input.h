// What users type and save. Each function reports the cause of a failure.
#pragma once

#include <glib.h>

#include "support/bytes.h"

// A text file, read a line at a time. The text may hold keys, so closing wipes the text.
typedef struct lines {
    const char *name;
    unsigned number; // of the line last taken
    char *text;
    size_t size;
    char *rest;
} Lines;

// "-" is the standard input.
bool lines_open(struct lines *lines, const char *path);
// The next line that is not blank, without its comment; NULL at the end.
char *lines_take(struct lines *lines);
void lines_close(struct lines *lines);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Lines, lines_close)

// NULL, with nothing said, unless `text` is one or more bytes in hex.
GBytes *parse_hex(const char *text);
// The same from words that the shell has taken apart.
GBytes *parse_hex_words(char **words);
struct bytes view_of(GBytes *bytes);

// Decimal, or hex after 0x. Says nothing.
bool parse_number(const char *text, unsigned maximum, unsigned *number);
// The value of `option`, which may have a fraction.
bool parse_seconds(const char *option, const char *text, unsigned *ms);
// The position of `word`, in either case, in a list that ends with NULL; or -1.
int position_of(const char *word, const char *const *words);
#define POSITION_OF(word, ...) position_of(word, (const char *const[]){__VA_ARGS__, NULL})

// Fills `secret` from a file with one line of hex. "-" on a terminal prompts for `what`.
bool read_secret(const char *path, const char *what, struct buffer *secret);

// Lines of the form "Key: value". Keys match in either case.
#pragma once

#include "cardfile/source.h"

struct fields {
    const struct source *source;
    GHashTable *lines; // from the key to a struct line that holds the value
};

struct fields fields_new(const struct source *source);
void fields_free(struct fields *fields);
// The next four functions set the source's error on failure.
bool fields_add(struct fields *fields, struct line line);
const struct line *fields_need(const struct fields *fields, const char *key);
bool fields_need_number(const struct fields *fields, const char *key, unsigned maximum,
                        unsigned *number);
// A missing field leaves `out` empty. Any other field must have `least` bytes or more, and fit.
bool fields_take_hex(const struct fields *fields, const char *key, size_t least,
                     struct buffer *out);

// The same, but a field with no value counts as missing.
bool fields_take_hex_if_any(const struct fields *fields, const char *key, size_t least,
                            struct buffer *out);

// NULL for a missing field.
const struct line *fields_find(const struct fields *fields, const char *key);

// Lines of the form "Key: value". Keys match in either case.
#pragma once

#include "sim/files/formats.h"

struct fields {
    const struct source *source;
    GHashTable *lines; // from the key to a struct line that holds the value
};

struct fields fields_new(const struct source *source);
void fields_free(struct fields *fields);
// Each of these sets the source's error when it fails.
bool fields_add(struct fields *fields, struct line line);
const struct line *fields_need(const struct fields *fields, const char *key);
bool fields_need_number(const struct fields *fields, const char *key, unsigned maximum,
                        unsigned *number);
// One that is not there leaves `out` empty; one that is has to have `least` bytes, and fit.
bool fields_take_hex(const struct fields *fields, const char *key, size_t least,
                     struct buffer *out);

// NULL if it is not there.
const struct line *fields_find(const struct fields *fields, const char *key);

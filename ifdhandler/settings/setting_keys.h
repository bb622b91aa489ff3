// The keys of ifd-coupler.conf, and the values that each takes.
#pragma once

#include "readers/options.h"

struct setting_key {
    const char *name;
    const char *allowed;
    // False for a bad value.
    bool (*apply)(struct options *options, const char *value);
};

extern const struct options default_options;

// In either case, with '-' for '_'. NULL if there is none.
const struct setting_key *setting_key_named(const char *name);
void setting_key_list(char *names, size_t size);

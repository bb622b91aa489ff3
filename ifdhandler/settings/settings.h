// ifd-coupler.conf: its sections, and which sections speak of a given reader.
#pragma once

#include "readers/model.h"

struct settings {
    struct setting *entries;
    size_t count;
    // No reader gets more, whatever the entries say.
    enum escape_policy most_escapes;
    // A part of the file is lost, and may have taken back any entry. So only `escape` counts.
    bool is_partial;
};

// For a file that is not there, and for one of which nothing can be read.
#define NO_SETTINGS ((struct settings){.most_escapes = ESCAPES_ALL})
#define UNREAD_SETTINGS ((struct settings){.most_escapes = ESCAPES_SAFE, .is_partial = true})

enum {
    SETTINGS_MAX_SIZE = 64 * 1024
};

const char *settings_path(void);
// Logs each bad line, and keeps the good ones. A missing file counts as empty, and one that cannot
// be used whole allows no more than `escape = safe`.
void settings_load(struct settings *settings, const char *path, struct log *log);
// The same from decoded text, which the parser cuts up.
void settings_parse(struct settings *settings, char *text, const char *path, struct log *log);
void settings_free(struct settings *settings);

// `model` may be NULL, and `identity` may have empty fields, while they are not known.
struct options settings_for(const struct settings *settings, const struct model *model,
                            const struct link_identity *identity);
// Whether a model's or a reader's section takes back an `ignore`.
bool settings_may_claim(const struct settings *settings);
// Whether a reader's identity may decide which of its slots are shown, or that none is.
bool settings_may_hide_slots(const struct settings *settings);

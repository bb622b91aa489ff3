// A card's file while the file is being read.
#pragma once

#include "cardfile/image.h"

enum {
    SOURCE_MAX_MEMORY = 8192
};

struct line {
    unsigned number;
    char *text; // trimmed
};

typedef struct source {
    const char *name; // what errors call the file
    GError **error;
    uint8_t *raw;
    size_t raw_size;
    char *text;         // decoded; NULL if the file is not text
    struct line *lines; // without blank lines and comments
    size_t line_count;
    char *line_storage;
} Source;

// The caller sets `name` and `error` first.
bool source_open(struct source *source, const char *path);
void source_close(struct source *source);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Source, source_close)

// Empty if the file has no lines.
const char *source_first_line(const struct source *source);
// Sets the error and returns NULL. `line` is 0 for the file as a whole.
void *source_fail(const struct source *source, unsigned line, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
// Adds a line of exactly `count` blocks in hex to the image. "??" and "--" are unknown bytes.
bool source_take_blocks(const struct source *source, struct line line, unsigned count,
                        struct image *image);

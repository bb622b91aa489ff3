// Results on stdout and errors on stderr. No text that passes through here can steer a terminal.
#pragma once

#include <glib.h>
#include <json.h>

#include "support/bytes.h"

enum style {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_GOOD,
    STYLE_DOUBTFUL,
    STYLE_BAD,
};

// To be called first: pcscd's socket would take the number of a stream that is closed.
bool reserve_standard_streams(void);

void print(const char *format, ...) G_GNUC_PRINTF(1, 2);
// In colour on a terminal, unless NO_COLOR is set.
void print_styled(enum style style, const char *format, ...) G_GNUC_PRINTF(2, 3);
// On one line. Frees `value`.
void print_json(json_object *value);
// An empty or NULL text becomes null.
void json_add_text(json_object *object, const char *key, const char *text);
// Without blanks. No bytes become null.
void json_add_hex(json_object *object, const char *key, struct bytes bytes);
void json_add_number(json_object *object, const char *key, int64_t number);
void json_add_flag(json_object *object, const char *key, bool flag);
// In ISO 8601, with microseconds and the zone's offset. The caller frees the text.
char *time_of_now(void);

// One line on stderr. Both return false, and decide the exit status: 1, or 2 for a misuse.
bool fail(const char *format, ...) G_GNUC_PRINTF(1, 2);
bool misuse(const char *format, ...) G_GNUC_PRINTF(1, 2);
// One line on stderr that is no failure.
void remark(const char *format, ...) G_GNUC_PRINTF(1, 2);
// False once any output could not be written, which exit_status() reports.
bool flush_output(void);
int exit_status(bool succeeded);

// A line on stderr that each call replaces, if that is a terminal.
void progress_show(const char *format, ...) G_GNUC_PRINTF(1, 2);
void progress_clear(void);

// One line of UTF-8, with '?' for all that is not printable. The caller frees both results.
char *printable(const char *text);
char *hex_text(struct bytes bytes, const char *separator);

// The message that `ndef write` is given. Each function reports its own failure.
#pragma once

#include <glib.h>
#include <stdbool.h>

// The callback of --uri and --text, whose records keep the order of the command line.
gboolean take_record_option(const char *option, const char *value, void *data, GError **error);
bool has_record_options(void);
GByteArray *message_from_options(const char *language);
// The file has a whole message, as bytes or in hex. "-" is the standard input.
GByteArray *message_from_file(const char *path);

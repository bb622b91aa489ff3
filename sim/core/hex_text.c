#include "sim/core/hex_text.h"

#include "cardfile/image.h"

char *hex_text(struct bytes bytes, const char *separator)
{
    GString *text = g_string_new(NULL);
    append_hex(text, bytes, separator);
    return g_string_free(text, false);
}

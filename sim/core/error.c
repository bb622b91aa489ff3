#include "sim/core/error.h"

bool fail(GError **error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_propagate_error(
        error, g_error_new_valist(g_quark_from_static_string("coupler-sim"), 0, format, arguments));
    va_end(arguments);
    return false;
}

int report(GError *error, int status)
{
    // A message can quote a file, which must not steer the terminal.
    g_autofree char *message = g_utf8_make_valid(error->message, -1);
    g_autoptr(GString) safe = g_string_new(NULL);
    for (const char *at = message; *at != '\0'; at = g_utf8_find_next_char(at, NULL)) {
        gunichar character = g_utf8_get_char(at);
        g_string_append_unichar(safe, g_unichar_iscntrl(character) ? '?' : character);
    }
    g_printerr("coupler-sim: %s\n", safe->str);
    g_error_free(error);
    return status;
}

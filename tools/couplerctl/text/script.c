#include "tools/couplerctl/text/script.h"

#include <string.h>

#include "protocol/apdu.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

static GPtrArray *script_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
}

// The text is not quoted back, as a command may hold a key.
static bool add_command(GPtrArray *script, const char *text, const char *place)
{
    GBytes *command = parse_hex(text);
    if (command == NULL)
        return fail("%s: this is not whole bytes in hex, such as FF CA 00 00 00", place);
    g_ptr_array_add(script, command);
    return g_bytes_get_size(command) <= APDU_MAX_EXTENDED_COMMAND ||
           fail("%s: no command has over %d bytes", place, APDU_MAX_EXTENDED_COMMAND);
}

GPtrArray *script_from_arguments(char **arguments, bool of_apdus)
{
    g_autoptr(GPtrArray) script = script_new();
    size_t shortest = SIZE_MAX;
    size_t longest = 0;
    for (unsigned i = 0; arguments[i] != NULL; i++) {
        g_autofree char *place = g_strdup_printf("argument %u", i + 1);
        if (!add_command(script, arguments[i], place))
            return NULL;
        shortest = MIN(shortest, g_bytes_get_size(script->pdata[i]));
        longest = MAX(longest, g_bytes_get_size(script->pdata[i]));
    }

    if (longest == 1) { // one command, typed without quotes
        g_ptr_array_set_size(script, 0);
        g_ptr_array_add(script, parse_hex_words(arguments));
    } else if (script->len > 1 && shortest < (of_apdus ? 4U : 2U)) {
        misuse("it is unclear where each command ends: put quotes around each, or use --file");
        return NULL;
    }
    return g_steal_pointer(&script);
}

// False if the file ends where a line should go on.
static bool join_continued(struct lines *lines, GString *line)
{
    while (line->str[line->len - 1] == '\\') {
        const char *more = lines_take(lines);
        if (more == NULL)
            return false;
        line->str[line->len - 1] = ' ';
        g_string_append(line, more);
    }
    return true;
}

static bool add_lines(GPtrArray *script, struct lines *lines, bool of_apdus)
{
    for (const char *start = NULL; (start = lines_take(lines)) != NULL;) {
        g_autofree char *place = g_strdup_printf("%s:%u", lines->name, lines->number);
        g_autoptr(GString) line = g_string_new(start);
        if (!join_continued(lines, line))
            return fail("%s: the file ends in the middle of this command", place);
        if (g_ascii_strcasecmp(line->str, "exit") == 0)
            break;
        if (of_apdus && g_ascii_strcasecmp(line->str, "reset") == 0)
            g_ptr_array_add(script, g_bytes_new(NULL, 0));
        else if (!add_command(script, line->str, place))
            return false;
    }
    return script->len > 0 || fail("%s holds no command", lines->name);
}

GPtrArray *script_from_file(const char *path, bool of_apdus)
{
    g_autoptr(GPtrArray) script = script_new();
    g_auto(Lines) lines = {0};
    bool is_sound = lines_open(&lines, path) && add_lines(script, &lines, of_apdus);
    return is_sound ? g_steal_pointer(&script) : NULL;
}

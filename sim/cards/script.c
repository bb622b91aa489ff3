#include "sim/cards/script.h"

#include <stdlib.h>
#include <string.h>

#include "sim/core/hex_text.h"
#include "support/hex.h"

enum {
    // An APDU's header. The data may be a key or a PIN.
    REPORTED_BYTES = 4
};

struct pair {
    GByteArray *command;
    GByteArray *mask; // 00 where any byte will do
    bool open_ended;
    GBytes *answer;
};

struct script {
    GArray *pairs;
    guint next;
    char *strict_name; // NULL unless the script is strict
};

static bool has_met_unexpected_command;

static void clear_pair(void *pointer)
{
    struct pair *pair = pointer;
    g_byte_array_unref(pair->command);
    g_byte_array_unref(pair->mask);
    g_bytes_unref(pair->answer);
}

struct script *script_new(void)
{
    struct script *script = g_new0(struct script, 1);
    script->pairs = g_array_new(false, true, sizeof(struct pair));
    g_array_set_clear_func(script->pairs, clear_pair);
    return script;
}

void script_free(struct script *script)
{
    if (script == NULL)
        return;
    g_array_unref(script->pairs);
    g_free(script->strict_name);
    g_free(script);
}

void script_make_strict(struct script *script, const char *name)
{
    script->strict_name = g_strdup(name);
}

bool script_add(struct script *script, const char *command, struct bytes answer)
{
    struct pair pair = {g_byte_array_new(), g_byte_array_new(), g_str_has_suffix(command, "..."),
                        g_bytes_new(answer.data, answer.size)};
    g_array_append_val(script->pairs, pair);
    g_autofree char *text =
        g_ascii_strdown(command, (gssize)strlen(command) - (pair.open_ended ? 3 : 0));
    g_auto(GStrv) runs = g_strsplit(text, "xx", -1);
    g_autofree uint8_t *storage = g_malloc(strlen(text) + 1);
    for (char **run = runs; *run != NULL; run++) {
        struct buffer bytes = buffer_on(storage, strlen(text));
        if (!hex_parse(*run, &bytes))
            return false;
        bool has_wildcard = run[1] != NULL;
        storage[bytes.size] = 0;
        g_byte_array_append(pair.command, storage, (guint)bytes.size + has_wildcard);
        memset(storage, 0xFF, bytes.size);
        g_byte_array_append(pair.mask, storage, (guint)bytes.size + has_wildcard);
    }
    return pair.command->len > 0 || pair.open_ended;
}

static bool fits(const struct pair *pair, struct bytes command)
{
    if (command.size < pair->command->len ||
        (command.size > pair->command->len && !pair->open_ended))
        return false;
    for (guint i = 0; i < pair->command->len; i++)
        if ((command.data[i] & pair->mask->data[i]) != pair->command->data[i])
            return false;
    return true;
}

bool script_answer(struct script *script, struct bytes command, struct buffer *answer)
{
    for (guint i = 0; script != NULL && i < script->pairs->len; i++) {
        guint index = (script->next + i) % script->pairs->len;
        const struct pair *pair = &g_array_index(script->pairs, struct pair, index);
        if (fits(pair, command)) {
            put_bytes(answer, bytes_of(g_bytes_get_data(pair->answer, NULL),
                                       g_bytes_get_size(pair->answer)));
            script->next = index + 1;
            return true;
        }
    }
    return false;
}

bool script_refuses(const struct script *script, struct bytes command)
{
    if (script == NULL || script->strict_name == NULL)
        return false;
    g_autofree char *start = hex_text(bytes_first(command, REPORTED_BYTES), " ");
    GError *error = NULL;
    fail(&error, "%s does not expect the command %s%s", script->strict_name, start,
         command.size > REPORTED_BYTES ? " ...; --apdu-log shows the whole of it" : "");
    report(error, EXIT_FAILURE);
    has_met_unexpected_command = true;
    return true;
}

bool scripts_met_unexpected_command(void)
{
    return has_met_unexpected_command;
}

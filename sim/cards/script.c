#include "sim/cards/script.h"

#include <string.h>

#include "support/hex.h"

struct pair {
    GByteArray *command;
    GByteArray *mask; // 00 where any byte will do
    bool open_ended;
    GBytes *answer;
};

struct script {
    GArray *pairs;
    guint next;
};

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
    if (script != NULL)
        g_array_unref(script->pairs);
    g_free(script);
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

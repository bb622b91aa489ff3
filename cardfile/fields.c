#include "cardfile/fields.h"

#include <string.h>

#include "support/hex.h"
#include "support/text.h"
#include "support/text_file.h"

struct fields fields_new(const struct source *source)
{
    return (struct fields){source, g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
}

void fields_free(struct fields *fields)
{
    g_hash_table_unref(fields->lines);
}

bool fields_add(struct fields *fields, struct line line)
{
    char *colon = strchr(line.text, ':');
    if (colon == NULL)
        return source_fail(fields->source, line.number, "expected \"Key: value\"");
    *colon = '\0';
    const char *key = text_trim(line.text);
    const struct line *earlier = fields_find(fields, key);
    if (earlier != NULL)
        return source_fail(fields->source, line.number, "\"%s\" is on line %u already", key,
                           earlier->number);
    line.text = text_trim(colon + 1);
    g_hash_table_insert(fields->lines, g_ascii_strdown(key, -1), g_memdup2(&line, sizeof line));
    return true;
}

const struct line *fields_find(const struct fields *fields, const char *key)
{
    g_autofree char *lower = g_ascii_strdown(key, -1);
    return g_hash_table_lookup(fields->lines, lower);
}

const struct line *fields_need(const struct fields *fields, const char *key)
{
    const struct source *source = fields->source;
    const struct line *line = fields_find(fields, key);
    return line != NULL ? line
                        : source_fail(source, source->lines[source->line_count - 1].number,
                                      "the file ends without \"%s\"", key);
}

bool fields_need_number(const struct fields *fields, const char *key, unsigned maximum,
                        unsigned *number)
{
    const struct line *line = fields_need(fields, key);
    return line != NULL && (text_to_number(line->text, 0, maximum, number) ||
                            source_fail(fields->source, line->number,
                                        "%s must be a number up to %u", key, maximum) != NULL);
}

bool fields_take_hex(const struct fields *fields, const char *key, size_t least, struct buffer *out)
{
    const struct line *line = fields_find(fields, key);
    if (line == NULL || (hex_parse(line->text, out) && out->size >= least))
        return true;
    if (least == out->capacity)
        return source_fail(fields->source, line->number, "%s must be %zu bytes in hex", key, least);
    return source_fail(fields->source, line->number, "%s must be %zu to %zu bytes in hex", key,
                       least, out->capacity);
}

bool fields_take_hex_if_any(const struct fields *fields, const char *key, size_t least,
                            struct buffer *out)
{
    const struct line *line = fields_find(fields, key);
    return line == NULL || line->text[0] == '\0' || fields_take_hex(fields, key, least, out);
}

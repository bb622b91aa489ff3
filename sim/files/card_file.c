#include "sim/files/card_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sim/files/formats.h"
#include "support/text_file.h"

enum {
    MAX_FILE_SIZE = 1024 * 1024,
    MAX_CAUSE = 300,
};

void *source_fail(const struct source *source, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *cause = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *shown = g_utf8_make_valid(cause, MIN((gssize)strlen(cause), MAX_CAUSE));
    if (line != 0)
        fail(source->error, "%s:%u: %s", source->name, line, shown);
    else
        fail(source->error, "%s: %s", source->name, shown);
    return NULL;
}

static bool starts_with(const char *line, const char *start)
{
    return g_ascii_strncasecmp(line, start, strlen(start)) == 0;
}

static format_reader *reader_for(const struct source *source)
{
    const char *first = source->line_count > 0 ? source->lines[0].text : "";
    if (starts_with(first, "Filetype"))
        return flipper_read;
    if (starts_with(first, "{"))
        return proxmark_json_read;
    if (starts_with(first, "+Sector"))
        return mct_read;
    if (script_starts_with(first))
        return script_read;
    return strspn(first, "0123456789ABCDEFabcdef- ") >= 8 ? eml_read : NULL;
}

static bool is_plain_text(const char *text)
{
    for (const char *at = text; *at != '\0'; at++)
        if (g_ascii_iscntrl(*at) && !g_ascii_isspace(*at) && *at != '\x1A')
            return false;
    return true;
}

// No card's first block is all text, so a file that starts that way is no raw dump.
static struct card *read_binary(const struct source *source)
{
    enum {
        FIRST_BLOCK = 16
    };
    unsigned line = 1;
    size_t offset = 0;
    for (; offset < source->raw.size; offset++) {
        char byte = (char)source->raw.data[offset];
        if (!g_ascii_isprint(byte) && !g_ascii_isspace(byte))
            break;
        line += byte == '\n';
    }
    if (offset < FIRST_BLOCK || offset == source->raw.size)
        return raw_read(source);
    return source_fail(source, line, "the byte %02X has no place in text",
                       source->raw.data[offset]);
}

static struct card *read_source(struct source *source)
{
    GString *text = g_string_new(source->text);
    g_string_replace(text, "\u00A0", " ", 0); // as copied from a web page
    g_autofree char *cut = g_string_free(text, false);
    g_autoptr(GArray) lines = g_array_new(false, false, sizeof(struct line));
    g_strdelimit(cut, "\x1A", ' '); // the end-of-file mark of DOS
    char *rest = cut;
    struct line line = {0};
    while ((line.text = text_take_line(&rest)) != NULL) {
        line.number++;
        line.text = text_trim(line.text);
        if (line.text[0] != '\0' && line.text[0] != '#')
            g_array_append_val(lines, line);
    }
    source->lines = (struct line *)(void *)lines->data;
    source->line_count = lines->len;

    format_reader *read = reader_for(source);
    if (read != NULL)
        return read(source);
    if (source->text == NULL || !g_utf8_validate(source->text, -1, NULL))
        return read_binary(source);
    if (lines->len == 0)
        return source_fail(source, 0, "it is empty");
    return source_fail(
        source, source->lines[0].number,
        "this starts no Flipper, Proxmark3 or MIFARE Classic Tool dump, and no script");
}

struct card *card_file_load(const char *path, const char *name, GError **error)
{
    struct source source = {.name = name, .error = error};
    uint8_t *raw = file_read(path, MAX_FILE_SIZE, &source.raw.size);
    if (raw == NULL)
        return source_fail(&source, 0, "%s",
                           errno == EFBIG ? "it is over 1 MiB, which no card is"
                                          : g_strerror(errno));
    source.raw.data = raw;
    char *text = text_file_decode(source.raw);
    source.text = text != NULL && is_plain_text(text) ? text : NULL;
    struct card *card = read_source(&source);
    if (card != NULL)
        card_reset(card);
    free(text);
    free(raw);
    return card;
}

static const struct format {
    const char *name;
    const char *other_ending;
    format_writer *write;
    bool marks_unknown;
} formats[] = {
    {"nfc", "nfc", flipper_write, true}, {"json", "json", proxmark_json_write, false},
    {"eml", "eml", eml_write, false},    {"mct", "txt", mct_write, true},
    {"bin", "mfd", raw_write, false},
};

static const struct format *format_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (g_ascii_strcasecmp(name, formats[i].name) == 0 ||
            g_ascii_strcasecmp(name, formats[i].other_ending) == 0)
            return &formats[i];
    return NULL;
}

static bool write_new_file(const char *path, const GString *content, GError **error)
{
    FILE *file = fopen(path, "wxe");
    if (file == NULL)
        return fail(error, "cannot make %s: %s", path,
                    errno == EEXIST ? "it exists, and is left as it is" : g_strerror(errno));
    bool written = fwrite(content->str, 1, content->len, file) == content->len;
    if (fclose(file) == 0 && written)
        return true;
    fail(error, "cannot write %s: %s", path, g_strerror(errno));
    remove(path);
    return false;
}

bool card_file_save(const struct card *card, const char *path, const char *format_name,
                    GError **error)
{
    const char *dot = strrchr(path, '.');
    const struct format *format = format_named(format_name != NULL ? format_name
                                               : dot != NULL       ? dot + 1
                                                                   : "");
    if (format == NULL)
        return fail(
            error,
            "name the format, by the file's ending or with --format: nfc, json, eml, mct, bin");

    g_autoptr(GString) content = g_string_new(NULL);
    if (!format->write(card, content))
        return fail(error, "the %s format has no place for a %s", format->name, card->kind.name);
    if (!format->marks_unknown &&
        !card_knows(card, 0, 0, card->kind.block_count * card->kind.block_size))
        return fail(error,
                    "some of this card's bytes are unknown, which the %s format cannot mark: "
                    "save it as nfc",
                    format->name);
    return write_new_file(path, content, error);
}

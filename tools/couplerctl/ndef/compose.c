#include "tools/couplerctl/ndef/compose.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cardfile/ndef.h"
#include "support/text_file.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    MAX_FILE_SIZE = 1024 * 1024
};

struct record_option {
    bool is_uri;
    char *value;
};

static GArray *record_options;

gboolean take_record_option(const char *option, const char *value, void *data, GError **error)
{
    (void)data;
    (void)error;
    if (record_options == NULL)
        record_options = g_array_new(false, false, sizeof(struct record_option));
    struct record_option record = {.is_uri = strcmp(option, "--uri") == 0,
                                   .value = g_strdup(value)};
    g_array_append_val(record_options, record);
    return true;
}

bool has_record_options(void)
{
    return record_options != NULL;
}

static bool add_record(GPtrArray *records, struct record_option option, const char *language)
{
    g_autofree char *text = g_utf8_validate(option.value, -1, NULL)
                                ? g_strdup(option.value)
                                : g_locale_to_utf8(option.value, -1, NULL, NULL, NULL);
    if (text == NULL)
        return misuse("%s takes UTF-8, or text in the locale's encoding",
                      option.is_uri ? "--uri" : "--text");
    if (!option.is_uri)
        ndef_add_text(records, language, text);
    else if (g_uri_peek_scheme(text) != NULL && !g_regex_match_simple("[\\x00-\\x20]", text, 0, 0))
        ndef_add_uri(records, text);
    else
        return misuse("--uri takes a URI that starts with its scheme and has no blanks, such as "
                      "https://example.org");
    return true;
}

GByteArray *message_from_options(const char *language)
{
    g_autofree char *tag = printable(language);
    bool is_sound = g_regex_match_simple("^[A-Za-z][A-Za-z0-9-]{0,62}$", tag, 0, 0) ||
                    misuse("--language takes a tag such as en or pt-BR");
    g_autoptr(GPtrArray) records = ndef_records_new();
    for (unsigned i = 0; is_sound && i < record_options->len; i++)
        is_sound = add_record(records, g_array_index(record_options, struct record_option, i), tag);
    return is_sound ? ndef_encode(records) : NULL;
}

static GBytes *read_all(const char *path)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (file == NULL)
        return NULL;
    g_autofree uint8_t *data = g_malloc(MAX_FILE_SIZE + 1);
    size_t size = fread(data, 1, MAX_FILE_SIZE + 1, file);
    int cause = ferror(file) ? errno : size > MAX_FILE_SIZE ? EFBIG : 0;
    if (file != stdin)
        fclose(file);
    errno = cause;
    return cause == 0 ? g_bytes_new(data, size) : NULL;
}

// NULL unless the content is text with bytes in hex.
static GBytes *from_hex(struct bytes content)
{
    g_auto(Lines) lines = {0};
    lines.text = lines.rest = text_file_decode(content);
    g_autoptr(GString) hex = g_string_new(NULL);
    for (const char *line = NULL; lines.text != NULL && (line = lines_take(&lines)) != NULL;)
        g_string_append_printf(hex, "%s ", line);
    return parse_hex(hex->str);
}

GByteArray *message_from_file(const char *path)
{
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    g_autoptr(GBytes) content = read_all(path);
    if (content == NULL || g_bytes_get_size(content) == 0) {
        fail("cannot read %s: %s", name, content == NULL ? g_strerror(errno) : "it is empty");
        return NULL;
    }
    g_autoptr(GBytes) parsed = from_hex(view_of(content));
    GBytes *message = parsed != NULL ? parsed : content;
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) records = ndef_decode(view_of(message), &error);
    if (records == NULL) {
        fail("%s is no NDEF message, as bytes or in hex: %s", name, error->message);
        return NULL;
    }
    return g_bytes_unref_to_array(g_bytes_ref(message));
}

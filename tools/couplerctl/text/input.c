#include "tools/couplerctl/text/input.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/hex.h"
#include "support/text_file.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/prompt.h"

enum {
    MAX_FILE_SIZE = 4 * 1024 * 1024,
    MAX_SECONDS = 24 * 60 * 60,
};

// By descriptor: /dev/stdin cannot be opened for a socket, or for another user's pipe.
static uint8_t *read_standard_input(size_t *size)
{
    uint8_t *data = g_malloc(MAX_FILE_SIZE + 1);
    *size = fread(data, 1, MAX_FILE_SIZE + 1, stdin);
    if (*size <= MAX_FILE_SIZE && !ferror(stdin))
        return data;
    int error = *size > MAX_FILE_SIZE ? EFBIG : errno;
    g_free(data);
    errno = error;
    return NULL;
}

bool lines_open(struct lines *lines, const char *path)
{
    bool is_stdin = strcmp(path, "-") == 0;
    *lines = (struct lines){.name = is_stdin ? "standard input" : path};
    size_t size = 0;
    uint8_t *raw = is_stdin ? read_standard_input(&size) : file_read(path, MAX_FILE_SIZE, &size);
    if (raw == NULL)
        return fail("cannot read %s: %s", lines->name,
                    errno == EFBIG ? "it is over 4 MiB" : g_strerror(errno));

    lines->text = lines->rest = text_file_decode(bytes_of(raw, size));
    wipe(raw, size);
    free(raw);
    if (lines->text == NULL)
        return fail("%s is not text: write its bytes in hex", lines->name);
    lines->size = strlen(lines->text);
    return true;
}

// Editors and web pages leave these characters where a blank or nothing was meant.
static void blank_out_invisibles(char *line)
{
    static const char *const invisibles[] = {"\xC2\xA0", "\xEF\xBB\xBF", "\xE2\x80\x8B", "\x1A"};
    for (size_t i = 0; i < COUNT_OF(invisibles); i++)
        for (char *at = line; (at = strstr(at, invisibles[i])) != NULL;)
            memset(at, ' ', strlen(invisibles[i]));
}

char *lines_take(struct lines *lines)
{
    for (char *line = NULL; (line = text_take_line(&lines->rest)) != NULL;) {
        lines->number++;
        line[strcspn(line, "#")] = '\0';
        blank_out_invisibles(line);
        line = text_trim(line);
        if (line[0] != '\0')
            return line;
    }
    return NULL;
}

void lines_close(struct lines *lines)
{
    if (lines->text != NULL)
        wipe(lines->text, lines->size);
    free(lines->text);
    *lines = (struct lines){0};
}

GBytes *parse_hex(const char *text)
{
    size_t capacity = strlen(text) / 2 + 1;
    struct buffer bytes = buffer_on(g_malloc(capacity), capacity);
    if (hex_parse(text, &bytes) && bytes.size > 0)
        return g_bytes_new_take(bytes.data, bytes.size);
    g_free(bytes.data);
    return NULL;
}

GBytes *parse_hex_words(char **words)
{
    g_autofree char *text = g_strjoinv(" ", words);
    return parse_hex(text);
}

struct bytes view_of(GBytes *bytes)
{
    return bytes_of(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

bool parse_number(const char *text, unsigned maximum, unsigned *number)
{
    bool is_hex = g_ascii_strncasecmp(text, "0x", 2) == 0;
    guint64 value = 0;
    bool valid = g_ascii_string_to_unsigned(is_hex ? text + 2 : text, is_hex ? 16 : 10, 0, maximum,
                                            &value, NULL);
    *number = (unsigned)value;
    return valid;
}

bool parse_seconds(const char *option, const char *text, unsigned *ms)
{
    char *end = NULL;
    double seconds = g_ascii_strtod(text, &end);
    if (!g_ascii_isdigit(text[0]) || *end != '\0' || seconds > MAX_SECONDS)
        return misuse("%s takes from 0 to %d seconds, such as in %s=10", option, MAX_SECONDS,
                      option);
    *ms = (unsigned)(seconds * 1000 + 0.5);
    return true;
}

int position_of(const char *word, const char *const *words)
{
    for (const char *const *each = words; *each != NULL; each++)
        if (g_ascii_strcasecmp(word, *each) == 0)
            return (int)(each - words);
    return -1;
}

static bool prompt_for_secret(const char *what, struct buffer *secret)
{
    g_autofree char *prompt = g_strdup_printf("The %s, %zu bytes in hex: ", what, secret->capacity);
    char typed[256];
    bool valid = prompt_unseen(prompt, typed, sizeof typed) && hex_parse(typed, secret) &&
                 secret->size == secret->capacity;
    wipe(typed, sizeof typed);
    return valid || fail("the %s must be %zu bytes in hex", what, secret->capacity);
}

bool read_secret(const char *path, const char *what, struct buffer *secret)
{
    if (strcmp(path, "-") == 0 && isatty(STDIN_FILENO))
        return prompt_for_secret(what, secret);

    g_auto(Lines) lines = {0};
    if (!lines_open(&lines, path))
        return false;
    const char *line = lines_take(&lines);
    if (line == NULL)
        return fail("%s holds no %s", lines.name, what);
    if (!hex_parse(line, secret) || secret->size != secret->capacity)
        return fail("%s:%u: the %s must be %zu bytes in hex", lines.name, lines.number, what,
                    secret->capacity);
    return lines_take(&lines) == NULL ||
           fail("%s:%u: only one %s may be there", lines.name, lines.number, what);
}

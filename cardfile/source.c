#include "cardfile/source.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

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
        g_set_error(source->error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "%s:%u: %s", source->name,
                    line, shown);
    else
        g_set_error(source->error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "%s: %s", source->name, shown);
    return NULL;
}

static bool is_plain_text(const char *text)
{
    for (const char *at = text; *at != '\0'; at++)
        if (g_ascii_iscntrl(*at) && !g_ascii_isspace(*at) && *at != '\x1A')
            return false;
    return true;
}

static void cut_into_lines(struct source *source)
{
    GString *text = g_string_new(source->text);
    g_string_replace(text, "\u00A0", " ", 0); // as copied from a web page
    source->line_storage = g_string_free(text, false);
    GArray *lines = g_array_new(false, false, sizeof(struct line));
    char *rest = g_strdelimit(source->line_storage, "\x1A", ' '); // the end-of-file mark of DOS
    struct line line = {0};
    while ((line.text = text_take_line(&rest)) != NULL) {
        line.number++;
        line.text = text_trim(line.text);
        if (line.text[0] != '\0' && line.text[0] != '#')
            g_array_append_val(lines, line);
    }
    source->line_count = lines->len;
    source->lines = (struct line *)(void *)g_array_free(lines, false);
}

bool source_open(struct source *source, const char *path)
{
    source->raw = file_read(path, MAX_FILE_SIZE, &source->raw_size);
    if (source->raw == NULL)
        return source_fail(source, 0, "%s",
                           errno == EFBIG ? "it is over 1 MiB, which no card is"
                                          : g_strerror(errno));
    source->text = text_file_decode(bytes_of(source->raw, source->raw_size));
    if (source->text != NULL && !is_plain_text(source->text))
        g_clear_pointer(&source->text, free);
    cut_into_lines(source);
    return true;
}

void source_close(struct source *source)
{
    g_free(source->lines);
    g_free(source->line_storage);
    free(source->text);
    free(source->raw);
}

const char *source_first_line(const struct source *source)
{
    return source->line_count > 0 ? source->lines[0].text : "";
}

bool source_take_blocks(const struct source *source, struct line line, unsigned count,
                        struct image *image)
{
    size_t start = image_memory(image).size;
    size_t size = 0;
    for (const char *at = line.text; *(at += strspn(at, " \t")) != '\0'; at += 2, size++) {
        bool is_unknown = (at[0] == '?' || at[0] == '-') && at[1] == at[0];
        if (at[0] & 0x80 || at[1] & 0x80)
            return source_fail(source, line.number, "\"%s\" is not bytes in hex", at);
        if (!is_unknown && (!g_ascii_isxdigit(at[0]) || !g_ascii_isxdigit(at[1])))
            return source_fail(source, line.number, "\"%.2s\" is not a byte in hex", at);
        if (start + size == SOURCE_MAX_MEMORY)
            return source_fail(source, line.number, "no card has over %d bytes", SOURCE_MAX_MEMORY);
        if (!is_unknown)
            image_fill(
                image, image->block_count, size,
                BYTES((uint8_t)(g_ascii_xdigit_value(at[0]) * 16 + g_ascii_xdigit_value(at[1]))));
    }
    if (size != count * image->block_size)
        return source_fail(source, line.number, "%zu bytes where %zu belong", size,
                           count * image->block_size);
    image->block_count += count;
    return true;
}

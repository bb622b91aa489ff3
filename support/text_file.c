#include "support/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum encoding {
    UTF8,
    UTF16_LE,
    UTF16_BE,
};

static const struct {
    struct bytes mark;
    enum encoding encoding;
} marks[] = {
    {BYTES_INIT(0xEF, 0xBB, 0xBF), UTF8},
    {BYTES_INIT(0xFF, 0xFE), UTF16_LE},
    {BYTES_INIT(0xFE, 0xFF), UTF16_BE},
};

static enum encoding take_encoding(struct cursor *cursor)
{
    struct bytes start = cursor->rest;
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (bytes_start_with(start, marks[i].mark)) {
            take_bytes(cursor, marks[i].mark.size);
            return marks[i].encoding;
        }
    }
    // These files start with ASCII, half of whose bytes are zero in UTF-16.
    if (start.size >= 2 && (start.data[0] == 0 || start.data[1] == 0))
        return start.data[0] == 0 ? UTF16_BE : UTF16_LE;
    return UTF8;
}

static void put_utf8(struct buffer *out, unsigned unit)
{
    if (unit < 0x80)
        put_u8(out, (uint8_t)unit);
    else if (unit < 0x800)
        put_bytes(out, BYTES((uint8_t)(0xC0 | unit >> 6), (uint8_t)(0x80 | (unit & 0x3F))));
    else if (unit >= 0xD800 && unit < 0xE000)
        put_u8(out, '?'); // half of a rare character, which only a comment would hold
    else
        put_bytes(out, BYTES((uint8_t)(0xE0 | unit >> 12), (uint8_t)(0x80 | (unit >> 6 & 0x3F)),
                             (uint8_t)(0x80 | (unit & 0x3F))));
}

char *text_file_salvage(struct bytes raw, bool *is_text)
{
    *is_text = true;
    size_t capacity = 2 * raw.size + 1;
    struct buffer text = buffer_on(calloc(1, capacity), capacity);
    if (text.data == NULL)
        return NULL;

    struct cursor cursor = cursor_on(raw);
    enum encoding encoding = take_encoding(&cursor);
    unsigned previous = 0;
    while (cursor.rest.size > 0 && !cursor.overrun) {
        unsigned unit = encoding == UTF8       ? take_u8(&cursor)
                        : encoding == UTF16_LE ? take_le16(&cursor)
                                               : take_be16(&cursor);
        if (unit == 0 || cursor.overrun) {
            *is_text = false;
            continue;
        }
        if (unit == '\r' || (unit == '\n' && previous != '\r'))
            put_u8(&text, '\n');
        else if (unit != '\n' && encoding == UTF8)
            put_u8(&text, (uint8_t)unit);
        else if (unit != '\n')
            put_utf8(&text, unit);
        previous = unit;
    }
    return (char *)text.data;
}

char *text_file_decode(struct bytes raw)
{
    bool is_text = false;
    char *text = text_file_salvage(raw, &is_text);
    if (is_text)
        return text;
    free(text);
    return NULL;
}

uint8_t *file_read_start(const char *path, size_t limit, size_t *size, int *error)
{
    *size = 0;
    // Opening a pipe that nobody writes to must not block; reading one that has a writer may.
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0) {
        *error = errno;
        return NULL;
    }
    fcntl(fd, F_SETFL, 0);

    uint8_t *data = malloc(limit + 1);
    *error = data != NULL ? 0 : ENOMEM;
    for (ssize_t count = 1; count != 0 && *error == 0;) {
        count = read(fd, data + *size, limit + 1 - *size);
        if (count >= 0)
            *size += (size_t)count;
        else if (errno != EINTR)
            *error = errno;
        if (*size > limit) {
            *size = limit;
            *error = EFBIG;
        }
    }
    close(fd);
    return data;
}

uint8_t *file_read(const char *path, size_t limit, size_t *size)
{
    int error = 0;
    uint8_t *data = file_read_start(path, limit, size, &error);
    if (error == 0)
        return data;
    free(data);
    errno = error;
    return NULL;
}

char *text_take_line(char **text)
{
    char *line = *text;
    if (*line == '\0')
        return NULL;
    *text += strcspn(line, "\n");
    if (**text == '\n')
        *(*text)++ = '\0';
    return line;
}

char *text_trim(char *text)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t'))
        text[--length] = '\0';
    return text;
}

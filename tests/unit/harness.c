#include "tests/unit/harness.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "support/hex.h"
#include "support/text.h"

static char lines[32768];

// As pcscd has it.
void log_msg(int priority, const char *format, ...) PRINTF_LIKE(2);
void log_msg(int priority, const char *format, ...)
{
    if (priority < 2)
        return;
    size_t length = strlen(lines);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(lines + length, sizeof lines - length - 1, format, arguments);
    va_end(arguments);
    lines[strlen(lines)] = '\n';
}

struct log *test_log(void)
{
    static struct log log;
    memset(lines, 0, sizeof lines);
    log_init(&log, "test");
    return &log;
}

const char *logged(void)
{
    return lines;
}

unsigned logged_lines(void)
{
    unsigned count = 0;
    for (const char *at = lines; *at != '\0'; at++)
        count += *at == '\n';
    return count;
}

struct bytes hex(const char *text)
{
    static uint8_t storage[1 << 20];
    static size_t used;
    struct buffer buffer = buffer_on(storage + used, sizeof storage - used);
    ck_assert_msg(hex_parse(text, &buffer), "not hex: %s", text);
    used += buffer.size;
    return buffer_bytes(&buffer);
}

const char *hex_of(struct bytes bytes)
{
    static char text[4096];
    text_from_hex(text, sizeof text, bytes);
    return text;
}

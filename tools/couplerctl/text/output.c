#include "tools/couplerctl/text/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define FORMATTED(text, format) \
    va_list arguments; \
    va_start(arguments, format); \
    g_autofree char *text = g_strdup_vprintf(format, arguments); /* NOLINT: a bare name */ \
    va_end(arguments)

enum {
    EXIT_USAGE = 2
};

static bool was_misused;
static bool shows_progress;
static int write_error = EIO; // unless a flush tells the cause

// Opened the wrong way round, a stream fails as the closed stream would.
bool reserve_standard_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            return fail("a standard stream is closed, and /dev/null cannot be opened");
    return true;
}

static char *without_controls(const char *text, bool keeps_line_ends)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    GString *safe = g_string_new(NULL);
    for (const char *at = valid; *at != '\0'; at = g_utf8_find_next_char(at, NULL)) {
        bool is_safe = g_unichar_isprint(g_utf8_get_char(at)) || (keeps_line_ends && *at == '\n');
        g_string_append_unichar(safe, is_safe ? g_utf8_get_char(at) : '?');
    }
    return g_string_free(safe, false);
}

char *printable(const char *text)
{
    return without_controls(text, false);
}

char *hex_text(struct bytes bytes, const char *separator)
{
    GString *text = g_string_new(NULL);
    for (const uint8_t *byte = bytes.data; bytes.size-- > 0; byte++)
        g_string_append_printf(text, "%02X%s", *byte, bytes.size > 0 ? separator : "");
    return g_string_free(text, false);
}

static bool is_capable_terminal(int fd)
{
    return isatty(fd) && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

static bool wants_colour(void)
{
    const char *refusal = g_getenv("NO_COLOR");
    return (refusal == NULL || refusal[0] == '\0') && is_capable_terminal(STDOUT_FILENO);
}

static void put_styled(enum style style, const char *text)
{
    static const int codes[] = {
        [STYLE_STRONG] = 1, [STYLE_GOOD] = 32, [STYLE_DOUBTFUL] = 33, [STYLE_BAD] = 31};
    g_autofree char *safe = without_controls(text, true);
    if (style != STYLE_PLAIN && wants_colour())
        printf("\033[%dm%s\033[0m", codes[style], safe);
    else
        fputs(safe, stdout);
}

void print(const char *format, ...)
{
    FORMATTED(text, format);
    put_styled(STYLE_PLAIN, text);
}

void print_styled(enum style style, const char *format, ...)
{
    FORMATTED(text, format);
    put_styled(style, text);
}

void print_json(json_object *value)
{
    puts(json_object_to_json_string_ext(value, JSON_C_TO_STRING_NOSLASHESCAPE));
    json_object_put(value);
}

void json_add_text(json_object *object, const char *key, const char *text)
{
    g_autofree char *safe = text != NULL && text[0] != '\0' ? printable(text) : NULL;
    json_object_object_add(object, key, safe != NULL ? json_object_new_string(safe) : NULL);
}

void json_add_hex(json_object *object, const char *key, struct bytes bytes)
{
    g_autofree char *hex = hex_text(bytes, "");
    json_add_text(object, key, hex);
}

void json_add_number(json_object *object, const char *key, int64_t number)
{
    json_object_object_add(object, key, json_object_new_int64(number));
}

void json_add_flag(json_object *object, const char *key, bool flag)
{
    json_object_object_add(object, key, json_object_new_boolean(flag));
}

char *time_of_now(void)
{
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    return g_date_time_format(now, "%FT%T.%f%:z");
}

static void put_error(const char *text)
{
    g_autofree char *safe = printable(text);
    progress_clear();
    flush_output();
    fprintf(stderr, "couplerctl: %s\n", safe);
}

bool fail(const char *format, ...)
{
    FORMATTED(text, format);
    put_error(text);
    return false;
}

bool misuse(const char *format, ...)
{
    FORMATTED(text, format);
    put_error(text);
    was_misused = true;
    return false;
}

void remark(const char *format, ...)
{
    FORMATTED(text, format);
    put_error(text);
}

bool flush_output(void)
{
    if (fflush(stdout) != 0)
        write_error = errno;
    return !ferror(stdout);
}

int exit_status(bool succeeded)
{
    if (!flush_output())
        succeeded = fail("cannot write the output: %s", g_strerror(write_error));
    if (succeeded)
        return EXIT_SUCCESS;
    return was_misused ? EXIT_USAGE : EXIT_FAILURE;
}

void progress_show(const char *format, ...)
{
    if (!is_capable_terminal(STDERR_FILENO))
        return;
    FORMATTED(text, format);
    g_autofree char *safe = printable(text);
    fprintf(stderr, "\r%s\033[K", safe);
    shows_progress = true;
}

void progress_clear(void)
{
    if (shows_progress)
        fputs("\r\033[K", stderr);
    shows_progress = false;
}

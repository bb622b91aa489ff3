#include "tests/fuzz/fuzz.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    PCSCD_ERROR = 2
};

static unsigned error_count;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz(bytes_of(data, size));
    return 0;
}

bool is_part_of(struct bytes part, struct bytes whole)
{
    size_t offset = (uintptr_t)part.data - (uintptr_t)whole.data;
    return part.size == 0 || (offset < whole.size && part.size <= whole.size - offset);
}

// Left out of coverage, so that the length of a log line does not count as a discovery.
__attribute__((no_sanitize("coverage"))) bool is_printable(const char *text)
{
    while (*text >= ' ' && *text <= '~')
        text++;
    return *text == '\0';
}

const char *as_file(struct bytes content)
{
    static int file = -1;
    static char path[32];
    if (file < 0) {
        file = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    bool written = ftruncate(file, 0) == 0 &&
                   pwrite(file, content.data, content.size, 0) == (ssize_t)content.size;
    assert(written);
    return path;
}

// As pcscd has it.
void log_msg(int priority, const char *format, ...) PRINTF_LIKE(2);
void log_msg(int priority, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (getenv("FUZZ_LOG") != NULL)
        fprintf(stderr, "%s\n", line);
    assert(is_printable(line));
    error_count += priority >= PCSCD_ERROR;
}

struct log *fresh_log(void)
{
    static struct log log;
    log_init(&log, "fuzz");
    error_count = 0;
    return &log;
}

unsigned errors_logged(void)
{
    return error_count;
}

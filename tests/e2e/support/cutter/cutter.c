// Runs the one test that its argument names, and prints how many assertions held.
#include "cutter.h"

#include <dlfcn.h>
#include <stdarg.h>

static unsigned assertions;

const char *cut_message(const char *format, ...)
{
    static char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return text;
}

void cut_check(const char *file, int line, bool holds, const char *message)
{
    assertions++;
    if (holds)
        return;
    fprintf(stderr, "%s:%d: %s\n", file, line, message);
    exit(EXIT_FAILURE);
}

void cut_check_numbers(const char *file, int line, bool are_equal, long expected, long actual,
                       const char *message)
{
    bool holds = ((int)expected == (int)actual) == are_equal;
    if (!holds)
        fprintf(stderr, "expected %s%ld, got %ld\n", are_equal ? "" : "not ", expected, actual);
    cut_check(file, line, holds, message);
}

bool cut_same_memory(const void *left, size_t left_size, const void *right, size_t right_size)
{
    return left_size == right_size && memcmp(left, right, left_size) == 0;
}

static bool call(const char *name)
{
    void (*function)(void);
    *(void **)&function = dlsym(RTLD_DEFAULT, name);
    if (function != NULL)
        function();
    return function != NULL;
}

int main(int argc, char **argv)
{
    call("cut_setup");
    assertions = 0;
    if (argc != 2 || !call(argv[1])) {
        fprintf(stderr, "Usage: %s TEST_FUNCTION\n", argv[0]);
        return EXIT_FAILURE;
    }
    printf("%u\n", assertions);
    call("cut_teardown");
    return EXIT_SUCCESS;
}

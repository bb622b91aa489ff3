// Preloaded, this sends a program's syslog lines to the file that SYSLOG_FILE names.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

// A hardened library calls syslog() by the second of these names.
void plain(int priority, const char *format, ...) __asm__("syslog");
void checked(int priority, int flag, const char *format, ...) __asm__("__syslog_chk");

static void append(int priority, const char *format, va_list arguments)
{
    FILE *file = fopen(getenv("SYSLOG_FILE"), "a");
    if (file == NULL)
        abort();
    fprintf(file, "<%d>", priority);
    vfprintf(file, format, arguments);
    fputc('\n', file);
    fclose(file);
}

void plain(int priority, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(priority, format, arguments);
    va_end(arguments);
}

void checked(int priority, int flag, const char *format, ...)
{
    (void)flag;
    va_list arguments;
    va_start(arguments, format);
    append(priority, format, arguments);
    va_end(arguments);
}

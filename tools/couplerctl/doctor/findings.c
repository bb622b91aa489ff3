#include "tools/couplerctl/doctor/doctor.h"
#include "tools/couplerctl/text/output.h"

G_GNUC_PRINTF(3, 0)
static void print_finding(enum style style, const char *label, const char *format, va_list rest)
{
    g_autofree char *text = g_strdup_vprintf(format, rest);
    g_autofree char *line = printable(text);
    print_styled(style, "  %-8s", label);
    print(" %s\n", line);
}

#define PRINT_FINDING(style, label) \
    va_list rest; \
    va_start(rest, format); \
    print_finding(style, label, format, rest); \
    va_end(rest)

void begin_section(const char *title)
{
    print("\n");
    print_styled(STYLE_STRONG, "%s", title);
    print("\n");
}

void found_fine(const char *format, ...)
{
    PRINT_FINDING(STYLE_GOOD, "ok");
}

void found_doubt(const char *format, ...)
{
    PRINT_FINDING(STYLE_DOUBTFUL, "warning");
}

void found_problem(struct examination *examination, const char *format, ...)
{
    examination->problems++;
    PRINT_FINDING(STYLE_BAD, "problem");
}

void advise(const char *format, ...)
{
    PRINT_FINDING(STYLE_PLAIN, "  fix:");
}

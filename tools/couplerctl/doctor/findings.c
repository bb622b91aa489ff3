#include "tools/couplerctl/doctor/doctor.h"
#include "tools/couplerctl/text/output.h"

// NULL while findings are printed as text.
static json_object *collected;
static const char *section;

void collect_findings(json_object *array)
{
    collected = array;
}

static void collect(const char *level, const char *text)
{
    json_object *finding = json_object_new_object();
    json_add_text(finding, "section", section);
    json_add_text(finding, "level", level);
    json_add_text(finding, "text", text);
    json_add_text(finding, "fix", NULL);
    json_object_array_add(collected, finding);
}

// A NULL label is for the fix of the last finding.
G_GNUC_PRINTF(3, 0)
static void print_finding(enum style style, const char *label, const char *format, va_list rest)
{
    g_autofree char *text = g_strdup_vprintf(format, rest);
    g_autofree char *line = printable(text);
    if (collected == NULL) {
        print_styled(style, "  %-8s", label != NULL ? label : "  fix:");
        print(" %s\n", line);
    } else if (label != NULL) {
        collect(label, line);
    } else {
        size_t last = json_object_array_length(collected) - 1;
        json_add_text(json_object_array_get_idx(collected, last), "fix", line);
    }
}

#define PRINT_FINDING(style, label) \
    va_list rest; \
    va_start(rest, format); \
    print_finding(style, label, format, rest); \
    va_end(rest)

void begin_section(const char *title)
{
    section = title;
    if (collected != NULL)
        return;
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
    PRINT_FINDING(STYLE_PLAIN, NULL);
}

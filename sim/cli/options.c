#include "sim/cli/options.h"

#include <string.h>

bool parse_options(int *argc, char ***argv, const char *operands, const char *summary,
                   const char *details, const GOptionEntry *entries, void *data)
{
    g_autofree char *name = g_strconcat("coupler-sim ", (*argv)[0], NULL);
    g_set_prgname(name);
    g_autoptr(GOptionContext) context = g_option_context_new(operands);
    GOptionGroup *group = g_option_group_new("", "", "", data, NULL);
    g_option_group_add_entries(group, entries);
    g_option_context_set_main_group(context, group);
    g_option_context_set_summary(context, summary);
    g_option_context_set_description(context, details);
    // What follows the program to run is its own.
    g_option_context_set_strict_posix(context, strcmp((*argv)[0], "run") == 0);

    GError *error = NULL;
    if (!g_option_context_parse(context, argc, argv, &error)) {
        report(error, EXIT_USAGE);
        return false;
    }
    if (*argc > 1 && strcmp((*argv)[1], "--") == 0) {
        (*argv)[1] = (*argv)[0];
        ++*argv;
        --*argc;
    }
    return true;
}

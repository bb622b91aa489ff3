#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "sim/cli/commands.h"
#include "sim/cli/options.h"
#include "sim/remote/show.h"

static const char usage[] =
    "Usage: coupler-sim COMMAND [OPTION...]\n"
    "\n"
    "Simulates contactless readers and their cards for PC/SC applications.\n"
    "\n"
    "  run      run a program against simulated readers and a private pcscd\n"
    "  serve    offer one reader, on a pty, over USB/IP or over TCP\n"
    "  models   list the readers that can be simulated\n"
    "  cards    list the kinds of card\n"
    "\n"
    "While the simulator runs:\n"
    "  insert   put a card on a reader\n"
    "  remove   take a card away\n"
    "  unplug   disconnect a reader\n"
    "  plug     connect a reader again\n"
    "  show     tell the state of lights, buzzer, field and cards\n"
    "  save     write a card to a file\n"
    "  fault    make something go wrong\n"
    "\n"
    "Example:\n"
    "  coupler-sim run --reader acr128u --card classic-1k -- pcsc_scan -c\n"
    "\n"
    "`coupler-sim COMMAND --help` and coupler-sim(1) say more.\n";

static int list(int argc, char **argv, const char *summary, void (*show)(void))
{
    if (!parse_options(&argc, &argv, NULL, summary, NULL, (GOptionEntry[]){G_OPTION_ENTRY_NULL},
                       NULL))
        return EXIT_USAGE;
    if (argc > 1) {
        g_printerr("coupler-sim: `%s` takes no arguments\n", argv[0]);
        return EXIT_USAGE;
    }
    show();
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    setlocale(LC_CTYPE, "");
    g_auto(GStrv) all_arguments = g_strdupv(argv);
    const char *command = argc > 1 ? argv[1] : "";

    if (strcmp(command, "run") == 0)
        return command_run(argc - 1, argv + 1, all_arguments);
    if (strcmp(command, "serve") == 0)
        return command_serve(argc - 1, argv + 1);
    if (is_control_command(command))
        return command_control(argc - 1, argv + 1);
    if (strcmp(command, "models") == 0)
        return list(argc - 1, argv + 1, "Lists each model, with its link and its slots.",
                    show_models);
    if (strcmp(command, "cards") == 0)
        return list(argc - 1, argv + 1, "Lists the kinds of card.", show_card_kinds);

    if (strcmp(command, "--version") == 0) {
        g_print("coupler-sim %s\n", PACKAGE_VERSION);
    } else if (strcmp(command, "--help") == 0 || strcmp(command, "-h") == 0) {
        g_print("%s", usage);
    } else if (argc > 1) {
        GError *error = NULL;
        fail(&error, "\"%s\" is no command; `coupler-sim --help` lists them", command);
        return report(error, EXIT_USAGE);
    } else {
        g_printerr("%s", usage);
        return EXIT_USAGE;
    }
    return EXIT_SUCCESS;
}

// `coupler-sim serve`: one serial reader on a pty, for any host.
#include <glib-unix.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "sim/commands.h"
#include "sim/control.h"
#include "sim/folder.h"
#include "sim/message.h"
#include "sim/trace.h"
#include "sim/wires/wire.h"

static gboolean stop(void *loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

static bool set_up(struct bench *bench, const char *model, const char *link, char **cards,
                   GError **error)
{
    if (!bench_add_reader(bench, model, error))
        return false;
    struct sim_reader *reader = bench->readers[0];
    if (reader->model->wire == &usb_wire)
        return fail(error, "the %s is a USB reader, which only `coupler-sim run` can offer", model);
    reader->link_path = g_canonicalize_filename(link, NULL);
    for (char **card = cards; card != NULL && *card != NULL; card++)
        if (bench_insert(reader, *card, NULL, error) == NULL)
            return false;
    return true;
}

static bool serve(struct bench *bench, const char *folder, GError **error)
{
    g_autofree char *socket = g_build_filename(folder, "control", NULL);
    g_autoptr(GSocketService) control = control_listen(bench, socket, error);
    if (control == NULL)
        return false;

    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, false);
    g_unix_signal_add(SIGINT, stop, loop);
    g_unix_signal_add(SIGTERM, stop, loop);
    g_unix_signal_add(SIGHUP, stop, loop);
    if (!sim_reader_plug(bench->readers[0], error))
        return false;
    printf("export " CONTROL_SOCKET_VARIABLE "=%s\n", socket);
    fflush(stdout);
    g_main_loop_run(loop);
    g_socket_service_stop(control);
    return true;
}

int command_serve(int argc, char **argv)
{
    g_autofree char *link = NULL;
    g_autofree char *trace_path = NULL;
    g_auto(GStrv) cards = NULL;
    const GOptionEntry entries[] = {
        {"link", 0, 0, G_OPTION_ARG_FILENAME, &link, "Where the port is to appear", "PATH"},
        {"card", 'c', 0, G_OPTION_ARG_FILENAME_ARRAY, &cards, "A card to start with",
         "[SLOT=]CARD"},
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &trace_path, "Record every message", "FILE"},
        G_OPTION_ENTRY_NULL,
    };
    if (!parse_options(
            &argc, &argv, "MODEL[:BAUD] --link PATH",
            "Offers a serial reader on a pty until it is interrupted.",
            "When ready, it prints the line that lets a shell use `coupler-sim insert`.\n\n"
            "Example:\n"
            "  coupler-sim serve k663 --link /tmp/k663 --card classic-1k\n",
            entries, NULL))
        return EXIT_USAGE;
    if (argc != 2 || link == NULL) {
        g_printerr("Usage: coupler-sim serve MODEL[:BAUD] --link PATH [OPTION...]\n");
        return EXIT_USAGE;
    }

    GError *error = NULL;
    struct bench bench = {0};
    int status = set_up(&bench, argv[1], link, cards, &error) ? EXIT_FAILURE : EXIT_USAGE;
    g_autofree char *folder = error == NULL ? folder_make(&error) : NULL;
    if (folder != NULL && (trace_path == NULL || trace_open(trace_path, &error)))
        serve(&bench, folder, &error);
    bench_clear(&bench);
    trace_close();
    if (folder != NULL)
        folder_remove(folder);
    return error == NULL ? EXIT_SUCCESS : report(error, status);
}

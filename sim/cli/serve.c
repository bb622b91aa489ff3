// `coupler-sim serve`: one reader for any host, on a pty or over USB/IP.
#include <glib-unix.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "sim/cli/commands.h"
#include "sim/core/trace.h"
#include "sim/daemon/folder.h"
#include "sim/remote/control.h"
#include "sim/remote/message.h"
#include "sim/wires/usb_bus.h"
#include "sim/wires/usbip.h"
#include "sim/wires/wire.h"
#include "support/text.h"

#define OPERANDS "MODEL[:BAUD] (--link PATH | --usbip PORT)"

struct options {
    char *link;
    char *usbip;
    char **cards;
    bool has_wire_time;
};

static gboolean stop(void *loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

static bool choose_place(struct sim_reader *reader, const struct options *options, unsigned *port,
                         GError **error)
{
    const char *model = reader->model->name;
    bool is_usb = reader->model->wire == &usb_wire;
    if (is_usb && options->usbip == NULL)
        return fail(error, "the %s is a USB reader: give --usbip PORT, not --link", model);
    if (!is_usb && options->link == NULL)
        return fail(error, "the %s is a serial reader: give --link PATH, not --usbip", model);
    if (is_usb)
        return text_to_number(options->usbip, 1, UINT16_MAX, port) ||
               fail(error, "\"%s\" is no TCP port; the usual one is 3240", options->usbip);
    reader->link_path = g_canonicalize_filename(options->link, NULL);
    return true;
}

static bool set_up(struct reader_set *set, const char *model, const struct options *options,
                   struct usbip_server **server, GError **error)
{
    unsigned port = 0;
    if (!reader_set_add_reader(set, model, error) ||
        !choose_place(set->readers[0], options, &port, error))
        return false;
    struct sim_reader *reader = set->readers[0];
    reader->has_wire_time = options->has_wire_time;
    for (char **card = options->cards; card != NULL && *card != NULL; card++)
        if (sim_reader_insert_card(reader, *card, NULL, error) == NULL)
            return false;
    if (port == 0)
        return true;
    reader->usb_bus = &usbip_bus;
    reader->usb_host = *server = usbip_listen((uint16_t)port, error);
    return *server != NULL;
}

static bool serve(struct reader_set *set, const char *folder, GError **error)
{
    g_autofree char *socket = g_build_filename(folder, "control", NULL);
    g_autoptr(GSocketService) control = control_listen(set, socket, error);
    if (control == NULL)
        return false;

    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, false);
    g_unix_signal_add(SIGINT, stop, loop);
    g_unix_signal_add(SIGTERM, stop, loop);
    g_unix_signal_add(SIGHUP, stop, loop);
    if (!sim_reader_plug(set->readers[0], error))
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
    g_autofree char *usbip = NULL;
    g_autofree char *trace_path = NULL;
    g_auto(GStrv) cards = NULL;
    gboolean has_wire_time = false;
    const GOptionEntry entries[] = {
        {"link", 0, 0, G_OPTION_ARG_FILENAME, &link, "Where a serial model's port appears", "PATH"},
        {"usbip", 0, 0, G_OPTION_ARG_STRING, &usbip, "Where on 127.0.0.1 a USB model is offered",
         "PORT"},
        {"card", 'c', 0, G_OPTION_ARG_FILENAME_ARRAY, &cards, "A card to start with",
         "[SLOT=]CARD"},
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &trace_path, "Record every message", "FILE"},
        {"wire-time", 0, 0, G_OPTION_ARG_NONE, &has_wire_time,
         "Take 1 ms for each USB transfer, and keep to the baud rate", NULL},
        G_OPTION_ENTRY_NULL,
    };
    if (!parse_options(
            &argc, &argv, OPERANDS,
            "Offers a serial reader on a pty, or a USB reader over USB/IP, until it is "
            "interrupted.",
            "When ready, it prints the line that lets a shell use `coupler-sim insert`.\n\n"
            "Examples:\n"
            "  coupler-sim serve k663 --link /tmp/k663 --card classic-1k\n"
            "  coupler-sim serve acr128u --usbip 3240\n"
            "    and then, as root: modprobe vhci-hcd; usbip attach -r 127.0.0.1 -b " USBIP_BUS_ID
            "\n",
            entries, NULL))
        return EXIT_USAGE;
    if (argc != 2 || (link == NULL) == (usbip == NULL)) {
        g_printerr("Usage: coupler-sim serve " OPERANDS " [OPTION...]\n");
        return EXIT_USAGE;
    }

    GError *error = NULL;
    struct reader_set set = {0};
    struct usbip_server *server = NULL;
    struct options options = {link, usbip, cards, has_wire_time};
    int status = set_up(&set, argv[1], &options, &server, &error) ? EXIT_FAILURE : EXIT_USAGE;
    g_autofree char *folder = error == NULL ? folder_make(&error) : NULL;
    if (folder != NULL && (trace_path == NULL || trace_open(trace_path, &error)))
        serve(&set, folder, &error);
    reader_set_clear(&set);
    g_clear_pointer(&server, usbip_close);
    trace_close();
    if (folder != NULL)
        folder_remove(folder);
    return error == NULL ? EXIT_SUCCESS : report(error, status);
}

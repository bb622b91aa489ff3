// `coupler-sim serve`: one reader for any host, on a pty, over USB/IP or over TCP.
#include <glib-unix.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "sim/cards/script.h"
#include "sim/cli/commands.h"
#include "sim/cli/options.h"
#include "sim/cli/records.h"
#include "sim/daemon/folder.h"
#include "sim/remote/control.h"
#include "sim/remote/message.h"
#include "sim/wires/tcp_server.h"
#include "sim/wires/usb_bus.h"
#include "sim/wires/usbip.h"
#include "sim/wires/wire.h"
#include "support/text.h"

#define OPERANDS "MODEL[:BAUD] (--link PATH | --usbip PORT | --tcp PORT)"

struct options {
    enum wire_place place;
    const char *address; // the operand of the place's option
    char **cards;
    bool has_wire_time;
};

static gboolean stop(void *loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

static bool place_on_pty(struct sim_reader *reader, const char *path, GError **error)
{
    (void)error;
    reader->link_path = g_canonicalize_filename(path, NULL);
    return true;
}

static bool place_on_usbip(struct sim_reader *reader, const char *port_text, GError **error)
{
    unsigned port = 0;
    if (!text_to_number(port_text, 1, UINT16_MAX, &port))
        return fail(error, "\"%s\" is no TCP port; the usual one is 3240", port_text);
    reader->usb_bus = &usbip_bus;
    reader->usb_bus_state = usbip_listen((uint16_t)port, error);
    return reader->usb_bus_state != NULL;
}

static bool place_on_tcp(struct sim_reader *reader, const char *port_text, GError **error)
{
    unsigned port = 0;
    if (!text_to_number(port_text, 0, UINT16_MAX, &port))
        return fail(error, "\"%s\" is no TCP port; the usual one is 3999, and 0 takes a free one",
                    port_text);
    return tcp_server_reserve(reader, port, error);
}

static const struct place {
    const char *kind; // of reader
    const char *option;
    const char *operand;
    bool (*take)(struct sim_reader *reader, const char *address, GError **error);
} places[] = {
    [PLACE_USB_BUS] = {.kind = "USB",
                       .option = "--usbip",
                       .operand = "PORT",
                       .take = place_on_usbip},
    [PLACE_PTY] = {.kind = "serial", .option = "--link", .operand = "PATH", .take = place_on_pty},
    [PLACE_TCP_PORT] = {.kind = "network",
                        .option = "--tcp",
                        .operand = "PORT",
                        .take = place_on_tcp},
};

static bool set_up(struct reader_set *set, const char *model, const struct options *options,
                   GError **error)
{
    if (!reader_set_add_reader(set, model, error))
        return false;
    struct sim_reader *reader = set->readers[0];
    const struct place *place = &places[reader->model->wire->place];
    if (place != &places[options->place])
        return fail(error, "the %s is a %s reader: give %s %s, not %s", reader->model->name,
                    place->kind, place->option, place->operand, places[options->place].option);
    if (!place->take(reader, options->address, error))
        return false;
    reader->has_wire_time = options->has_wire_time;
    for (char **card = options->cards; card != NULL && *card != NULL; card++)
        if (!sim_reader_start_with_card(reader, *card, error))
            return false;
    return true;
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
    g_autofree char *tcp = NULL;
    g_auto(RecordPaths) records = {0};
    g_auto(GStrv) cards = NULL;
    gboolean has_wire_time = false;
    const GOptionEntry entries[] = {
        {"link", 0, 0, G_OPTION_ARG_FILENAME, &link, "Where a serial model's port appears", "PATH"},
        {"usbip", 0, 0, G_OPTION_ARG_STRING, &usbip, "Where on 127.0.0.1 a USB model is offered",
         "PORT"},
        {"tcp", 0, 0, G_OPTION_ARG_STRING, &tcp, "Where on 127.0.0.1 a network model listens",
         "PORT"},
        {"card", 'c', 0, G_OPTION_ARG_FILENAME_ARRAY, &cards, "A card to start with",
         "[SLOT=]CARD"},
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &records.trace, "Record every message", "FILE"},
        {"apdu-log", 0, 0, G_OPTION_ARG_FILENAME, &records.apdu_log,
         "Record every APDU and its answer, as a script", "FILE"},
        {"wire-time", 0, 0, G_OPTION_ARG_NONE, &has_wire_time,
         "Take 1 ms for each USB transfer, and keep to the baud rate", NULL},
        G_OPTION_ENTRY_NULL,
    };
    if (!parse_options(
            &argc, &argv, OPERANDS,
            "Offers a serial reader on a pty, a USB reader over USB/IP, or a network reader over "
            "TCP, until it is interrupted.",
            "When ready, it prints the line that lets a shell use `coupler-sim insert`.\n\n"
            "Examples:\n"
            "  coupler-sim serve k663 --link /tmp/k663 --card classic-1k\n"
            "  coupler-sim serve e663 --tcp 3999 --card ntag213\n"
            "  coupler-sim serve acr128u --usbip 3240\n"
            "    and then, as root: modprobe vhci-hcd; usbip attach -r 127.0.0.1 -b " USBIP_BUS_ID
            "\n",
            entries, NULL))
        return EXIT_USAGE;
    if (argc != 2 || (link != NULL) + (usbip != NULL) + (tcp != NULL) != 1) {
        g_printerr("Usage: coupler-sim serve " OPERANDS " [OPTION...]\n");
        return EXIT_USAGE;
    }

    GError *error = NULL;
    struct reader_set set = {0};
    const char *addresses[] = {[PLACE_USB_BUS] = usbip, [PLACE_PTY] = link, [PLACE_TCP_PORT] = tcp};
    struct options options = {.cards = cards, .has_wire_time = has_wire_time};
    while (addresses[options.place] == NULL)
        options.place++;
    options.address = addresses[options.place];
    int status = set_up(&set, argv[1], &options, &error) ? EXIT_FAILURE : EXIT_USAGE;
    g_autofree char *folder = error == NULL ? folder_make(&error) : NULL;
    if (folder != NULL && records_open(&records, &error))
        serve(&set, folder, &error);
    struct usbip_server *server = set.count > 0 ? set.readers[0]->usb_bus_state : NULL;
    reader_set_clear(&set);
    g_clear_pointer(&server, usbip_close);
    bool has_failed = !records_close() || scripts_met_unexpected_command();
    if (folder != NULL)
        folder_remove(folder);
    if (error != NULL)
        return report(error, status);
    return has_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

// The commands that steer a running simulator.
#include <stdlib.h>
#include <string.h>

#include "sim/cli/commands.h"
#include "sim/cli/options.h"
#include "sim/daemon/pcscd_view.h"
#include "sim/remote/message.h"
#include "support/bytes.h"

enum extra {
    WAITS = 1,
    SAVES = 2,
    SCHEDULES = 4,
    HAS_JSON = 8,
};

struct verb {
    const char *name;
    const char *operand; // NULL if it takes none
    bool needs_operand;
    unsigned extras;
    const char *summary;
    const char *details;
};

static const struct verb verbs[] = {
    {.name = "insert",
     .operand = "[[SLOT=]CARD]",
     .extras = WAITS,
     .summary = "Puts a card on a reader, in place of any other.",
     .details =
         "CARD is a kind, KIND:UID, vpcd[:PORT] or a file. With none, the card last taken "
         "away goes\n"
         "back as it was. With no SLOT, the contactless one is meant.\n" CARD_OPTIONS_HELP "\n"
         "Examples:\n"
         "  coupler-sim insert classic-1k\n"
         "  coupler-sim insert -r csb6 sam2=sam\n"
         "  coupler-sim insert ntag213:uri=https://example.org\n"
         "  coupler-sim insert ticket.nfc\n"},
    {.name = "remove",
     .operand = "[SLOT]",
     .extras = WAITS,
     .summary = "Takes a card away.",
     .details = "With no SLOT, the contactless one is meant.\n"},
    {.name = "unplug", .extras = WAITS, .summary = "Disconnects a reader. Its cards stay on it."},
    {.name = "plug", .extras = WAITS, .summary = "Connects a reader again."},
    {.name = "show",
     .extras = HAS_JSON,
     .summary = "Tells the state of each reader's lights, buzzer, field and cards."},
    {.name = "save",
     .operand = "FILE",
     .needs_operand = true,
     .extras = SAVES,
     .summary = "Writes a card to a new file, in the format that its name suggests.",
     .details =
         "Formats: nfc (Flipper), json and eml (Proxmark3), mct (MIFARE Classic Tool), bin.\n\n"
         "Example:\n"
         "  coupler-sim save ticket.nfc\n"},
    {.name = "fault",
     .operand = "FAULT",
     .needs_operand = true,
     .extras = SCHEDULES,
     .summary = "Makes something go wrong.",
     .details =
         "At once:\n"
         "  power-cut[=MS]  the reader loses power for that long\n"
         "  reset           it starts again without leaving its wire; on TCP, with a reset\n"
         "  leftover        on USB, old replies are waiting when it is next plugged in\n"
         "  clear           no fault is left waiting\n\n"
         "When the next command comes:\n"
         "  ignore          it is neither carried out nor answered\n"
         "  stall           on USB, the transfer fails\n"
         "  delay=MS        the reply is late, with nothing before it\n"
         "  busy=MS         the reply is late, with time extensions\n"
         "  status=HEX      the reply has these status bytes; if they fail it, it is not carried "
         "out\n"
         "  replace=HEX     the reply has this data\n"
         "  pull, swap      the card carries it out, and is then taken away or replaced\n\n"
         "When the next reply, notification or ACK goes out:\n"
         "  drop, duplicate, truncate, corrupt, pad=BYTES, noise=BYTES\n"
         "  hang-up         on TCP, the connection is reset in its place\n"
         "  half-open       on TCP, the reader forgets the connection, and tells nobody\n"
         "  split=BYTES     on TCP, it goes in segments of that size\n"
         "  join            on TCP, it goes in one segment with the next\n\n"
         "--on takes apdu, power-on, power-off, status, escape, parameters, notification, ack or "
         "any.\n\n"
         "Examples:\n"
         "  coupler-sim fault pull --after 2\n"
         "  coupler-sim fault status=41FE --on power-on\n"
         "  coupler-sim fault drop --on any --chance 1 --seed 7\n"},
};

static const struct verb *verb_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (strcmp(verbs[i].name, name) == 0)
            return &verbs[i];
    return NULL;
}

bool is_control_command(const char *name)
{
    return verb_named(name) != NULL;
}

static bool parse(int argc, char **argv, struct message *request, gboolean *no_wait)
{
    const struct verb *verb = verb_named(argv[0]);
    char **fields = request->fields;
    gboolean as_json = false;
#define TEXT(name, letter, field, help, value) \
    { \
        name, letter, 0, G_OPTION_ARG_FILENAME, &fields[field], help, value \
    }
    const struct {
        enum extra needs;
        GOptionEntry entry;
    } options[] = {
        {0, TEXT("reader", 'r', REQUEST_READER, "Pick one of several readers, by number or model",
                 "READER")},
        {WAITS,
         {"no-wait", 0, 0, G_OPTION_ARG_NONE, no_wait, "Return before pcscd has noticed", NULL}},
        {HAS_JSON, {"json", 0, 0, G_OPTION_ARG_NONE, &as_json, "Print JSON", NULL}},
        {SAVES, TEXT("slot", 0, REQUEST_SLOT, "The card's slot, if not contactless", "SLOT")},
        {SAVES, TEXT("format", 0, REQUEST_FORMAT, "Use this format, whatever the file's ending",
                     "FORMAT")},
        {SCHEDULES,
         TEXT("on", 0, REQUEST_TARGETS, "The messages to affect, if not APDUs", "WHAT,...")},
        {SCHEDULES,
         TEXT("times", 0, REQUEST_TIMES, "How often it happens, if not once", "N|always")},
        {SCHEDULES, TEXT("after", 0, REQUEST_AFTER, "Let this many messages pass first", "N")},
        {SCHEDULES, TEXT("chance", 0, REQUEST_CHANCE, "Happen at random, from now on", "PERCENT")},
        {SCHEDULES, TEXT("seed", 0, REQUEST_SEED, "Seed the random choices, if not with 1", "N")},
    };
    GOptionEntry entries[COUNT_OF(options) + 1] = {0};
    for (size_t i = 0, count = 0; i < COUNT_OF(options); i++)
        if ((verb->extras & options[i].needs) == options[i].needs)
            entries[count++] = options[i].entry;
    if (!parse_options(&argc, &argv, verb->operand, verb->summary, verb->details, entries, NULL))
        return false;
    if (argc > (verb->operand != NULL ? 2 : 1) || (argc < 2 && verb->needs_operand)) {
        g_printerr("Usage: coupler-sim %s [OPTION...] %s\n", verb->name,
                   verb->operand != NULL ? verb->operand : "");
        return false;
    }

    fields[REQUEST_VERB] = g_strdup(verb->name);
    fields[REQUEST_FOLDER] = g_get_current_dir();
    fields[REQUEST_ARGUMENT] = argc > 1 ? g_strdup(argv[1]) : NULL;
    if (as_json)
        fields[REQUEST_FORMAT] = g_strdup("json");
    *no_wait |= !(verb->extras & WAITS);
    return true;
}

static bool ask(const struct message *request, struct message *reply, GError **error)
{
    const char *path = g_getenv(CONTROL_SOCKET_VARIABLE);
    if (path == NULL)
        return fail(error, "no simulator is running here: use this inside `coupler-sim run`, or "
                           "set " CONTROL_SOCKET_VARIABLE " as `coupler-sim serve` printed it");
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(path);
    g_autoptr(GSocket) socket =
        g_socket_new(G_SOCKET_FAMILY_UNIX, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_DEFAULT, error);
    if (socket == NULL || !g_socket_connect(socket, address, NULL, error)) {
        g_prefix_error(error, "the simulator at %s does not answer: ", path);
        return false;
    }
    g_autoptr(GSocketConnection) connection = g_socket_connection_factory_create_connection(socket);
    return message_send(connection, request, error) && message_receive(connection, reply, error) &&
           (reply->fields[REPLY_ERROR] == NULL || fail(error, "%s", reply->fields[REPLY_ERROR]));
}

int command_control(int argc, char **argv)
{
    struct message request = {0};
    struct message reply = {0};
    gboolean no_wait = false;
    if (!parse(argc, argv, &request, &no_wait)) {
        message_clear(&request);
        return EXIT_USAGE;
    }

    GError *error = NULL;
    struct pcscd_view *view = no_wait ? NULL : pcscd_view_open();
    bool done = ask(&request, &reply, &error);
    if (done && reply.fields[REPLY_OUTPUT] != NULL)
        g_print("%s", reply.fields[REPLY_OUTPUT]);
    if (done && view != NULL && reply.fields[REPLY_EXPECTED] != NULL &&
        !pcscd_view_await(view, &reply))
        g_printerr("coupler-sim: that is done, but pcscd has not shown it\n");
    pcscd_view_close(view);
    message_clear(&request);
    message_clear(&reply);
    return done ? EXIT_SUCCESS : report(error, EXIT_FAILURE);
}

#include <string.h>

#include "readers/bus/device_name.h"
#include "readers/coupler.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/shell_advice.h"

#define LIBRARY USBDROPDIR "/serial/libifdcoupler.so"

static gboolean as_json;

static void ignore_card(void *context, unsigned slot, enum card_event event)
{
    (void)context;
    (void)slot;
    (void)event;
}

static void ignore_wake(void *context)
{
    (void)context;
}

static void print_as_json(const struct coupler_address *address,
                          const struct link_identity *identity, const char *ending)
{
    g_autofree char *firmware =
        g_strdup_printf("%x.%02x", identity->version >> 8U, identity->version & 0xFFU);
    g_autofree char *device_name = g_strconcat(address->port, ending, NULL);
    json_object *object = json_object_new_object();
    json_add_text(object, "model", address->model->name);
    json_add_text(object, "firmware", firmware);
    json_add_text(object, "serial_number", identity->serial_number);
    json_add_text(object, "port", address->port);
    if (address->model->serial != NULL)
        json_add_number(object, "baud", address->baud);
    json_add_text(object, "friendlyname", address->model->title);
    json_add_text(object, "devicename", device_name);
    json_add_text(object, "libpath", LIBRARY);
    print_json(object);
}

static void print_entry(const struct coupler_address *address, const struct link_identity *identity)
{
    // reader.conf takes few characters outside quotes.
    bool is_plain = g_regex_match_simple("^[A-Za-z0-9=/._@:-]+$", address->port, 0, 0);
    const char *quote = is_plain ? "" : "\"";
    const struct serial_protocol *serial = address->model->serial;
    g_autofree char *line = serial != NULL
                                ? g_strdup_printf(":%s:%u", address->model->name, address->baud)
                                : g_strdup("");
    if (as_json) {
        print_as_json(address, identity, line);
        return;
    }
    if (serial != NULL)
        print("# %s at %u baud", serial->name, address->baud);
    else
        print("# CCID over TCP, with no encryption");
    print(", firmware %x.%02x", identity->version >> 8U, identity->version & 0xFFU);
    if (identity->serial_number[0] != '\0')
        print(", serial number %s", identity->serial_number);
    print("\nFRIENDLYNAME \"%s\"\n", address->model->title);
    print("DEVICENAME   %s%s%s%s\n", quote, address->port, line, quote);
    print("LIBPATH      %s\n", LIBRARY);
}

static bool probe(const char *name, struct log *log)
{
    struct link_owner owner = {.log = log,
                               .timeout_ms = 5000,
                               .poll_interval_ms = 1000,
                               .card_event = ignore_card,
                               .wake = ignore_wake};
    struct coupler_address address;
    struct coupler coupler;
    if (!device_name_parse(name, &address, log))
        return false;
    progress_show(address.bus == &serial_bus ? "Trying each protocol and baud rate" : "Connecting");
    if (coupler_open(&coupler, &address, &owner) != OUTCOME_OK)
        return false;
    progress_clear();
    print_entry(&address, &coupler.description.identity);
    coupler_close(&coupler);
    return true;
}

static void keep_line(void *lines, const char *line)
{
    g_ptr_array_add(lines, advice_for_shell(line));
}

static bool run(const char *reader, char **operands)
{
    (void)reader;
    g_autofree char *name = network_bus.recognises(operands[0])
                                ? g_strdup(operands[0])
                                : g_canonicalize_filename(operands[0], NULL);
    g_autofree char *safe = printable(name);
    if (strcmp(name, safe) != 0 || strchr(name, '"') != NULL)
        return fail("reader.conf cannot hold a name like %s: make a link with a plainer one", name);

    struct log log;
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);
    log_init_with_sink(&log, keep_line, lines);
    bool found = probe(name, &log);
    log_destroy(&log);
    for (unsigned i = 0; i < lines->len; i++)
        remark("%s", (const char *)lines->pdata[i]);
    return found;
}

const struct command probe_command = {
    .name = "probe",
    .operands = "PORT[:MODEL[:BAUD]] | tcp:HOST[:PORT]",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Find the reader on a port, and print its reader.conf entry",
    .details =
        "It writes to the port, so name only one that has a reader on it, and that pcscd is\n"
        "not using. Restart pcscd once the entry is in place.\n\n"
        "Examples:\n"
        "  couplerctl probe /dev/ttyUSB0\n"
        "  couplerctl probe tcp:192.0.2.7\n"
        "  couplerctl probe /dev/ttyS1 | sudo tee -a /etc/reader.conf.d/ifd-coupler\n",
    .options = OPTIONS(FLAG_OPTION("json", &as_json, "Print an object")),
    .run = run,
};

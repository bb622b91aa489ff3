// `coupler-sim run`: a command, against simulated readers and a private pcscd.
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <umockdev.h>
#include <unistd.h>

#include "sim/cards/script.h"
#include "sim/cli/commands.h"
#include "sim/cli/options.h"
#include "sim/cli/records.h"
#include "sim/daemon/environment.h"
#include "sim/daemon/folder.h"
#include "sim/daemon/pcscd_log.h"
#include "sim/daemon/supervisor.h"
#include "sim/remote/control.h"
#include "sim/wires/usbfs.h"

struct run {
    struct reader_set set;
    struct pcscd_setup pcscd_setup;
    struct supervisor supervisor;
    gboolean has_wire_time;
};

static bool plug_readers(struct run *run, UMockdevTestbed *bed, GError **error)
{
    if (!umockdev_in_mock_environment())
        return fail(error, UMOCKDEV_PRELOAD " is not loaded: install umockdev");
    // Without this folder, libusb would look at the machine's own.
    g_autofree char *root = umockdev_testbed_get_root_dir(bed);
    g_autofree char *nodes = g_build_filename(root, "dev", "bus", "usb", "001", NULL);
    g_mkdir_with_parents(nodes, 0700);

    for (unsigned i = 0; i < run->set.count; i++) {
        struct sim_reader *reader = run->set.readers[i];
        reader->usb_bus = &umockdev_bus;
        reader->usb_bus_state = bed;
        reader->has_wire_time = run->has_wire_time;
        reader->link_path = g_strdup_printf("%s/tty%u", run->supervisor.folder, i);
        if (!sim_reader_plug(reader, error))
            return false;
    }
    return true;
}

// When pcscd exits in the middle of an ioctl, umockdev 0.17 fails to send the result, leaves its
// own end of that connection open, and then complains of it. Its API has no way to close that end.
static void log_all_but_false_alarm(const char *domain, GLogLevelFlags level, const char *message,
                                    void *unused)
{
    if (strstr(message, "Destroying IoctlClient with open stream") == NULL)
        g_log_default_handler(domain, level, message, unused);
}

static bool simulate(struct run *run, GError **error)
{
    supervisor_catch_signals(&run->supervisor);
    g_setenv("TMPDIR", run->supervisor.folder, true); // where umockdev makes its own
    g_log_set_default_handler(log_all_but_false_alarm, NULL);
    // umockdev sets this after it has started a thread. A new variable would move the environment
    // from under that thread's getenv(), and a new value does not.
    g_setenv("UMOCKDEV_DIR", run->supervisor.folder, true);
    UMockdevTestbed *bed = umockdev_testbed_new();
    g_auto(GStrv) environment = environment_as_given();
    g_autofree char *socket = g_build_filename(run->supervisor.folder, "control", NULL);
    g_autoptr(GSocketService) control = control_listen(&run->set, socket, error);
    if (control != NULL && plug_readers(run, bed, error))
        run->supervisor.daemon =
            pcscd_prepare(&run->pcscd_setup, &run->set, run->supervisor.folder, environment, error);
    bool started = run->supervisor.daemon != NULL && supervisor_run(&run->supervisor, error);
    pcscd_log_close();
    if (started && run->supervisor.status == EXIT_SUCCESS)
        reader_set_check_replays(&run->set, error);
    reader_set_clear(&run->set);
    g_object_unref(bed);
    return started;
}

static gboolean take_reader(const char *option, const char *value, void *run, GError **error)
{
    (void)option;
    return reader_set_add_reader(&((struct run *)run)->set, value, error);
}

static struct sim_reader *last_reader(const struct run *run, const char *option, GError **error)
{
    if (run->set.count > 0)
        return run->set.readers[run->set.count - 1];
    fail(error, "%s has to follow the --reader that it is for", option);
    return NULL;
}

static gboolean take_card(const char *option, const char *value, void *run, GError **error)
{
    struct sim_reader *reader = last_reader(run, option, error);
    return reader != NULL && sim_reader_start_with_card(reader, value, error);
}

static gboolean take_replay(const char *option, const char *value, void *run, GError **error)
{
    struct sim_reader *reader = last_reader(run, option, error);
    return reader != NULL && sim_reader_add_replay(reader, value, error);
}

// The driver takes a missing file for one with no settings.
static bool check_readable(const char *settings, GError **error)
{
    int cause = access(settings, R_OK) != 0                 ? errno
                : g_file_test(settings, G_FILE_TEST_IS_DIR) ? EISDIR
                                                            : 0;
    return cause == 0 ||
           fail(error, "cannot read the settings %s: %s", settings, g_strerror(cause));
}

// Returns the exit status.
static int run_in_private_folder(struct run *run, int argc, char **argv,
                                 const struct record_paths *records)
{
    GError *error = NULL;
    run->supervisor.command = g_new0(char *, (gsize)argc);
    memcpy(run->supervisor.command, argv + 1, (size_t)(argc - 1) * sizeof *argv);
    run->supervisor.user_environment = environment_as_given();
    run->supervisor.folder = folder_make(&error);
    if (run->supervisor.folder != NULL && records_open(records, &error))
        simulate(run, &error);

    reader_set_clear(&run->set);
    bool has_failed = !records_close() || scripts_met_unexpected_command();
    if (has_failed && run->supervisor.status == EXIT_SUCCESS)
        run->supervisor.status = EXIT_SIMULATOR_FAILED;
    if (run->supervisor.folder != NULL)
        folder_remove(run->supervisor.folder);
    g_free(run->supervisor.folder);
    g_free(run->supervisor.command);
    g_strfreev(run->supervisor.user_environment);
    return error == NULL ? run->supervisor.status : report(error, EXIT_SIMULATOR_FAILED);
}

// GOptionEntry holds a callback as an object pointer, which POSIX allows and ISO C does not.
#define CALLBACK(function) \
    G_OPTION_FLAG_FILENAME, G_OPTION_ARG_CALLBACK, __extension__(void *)(function)

static const char details[] =
    "CARD is a kind, KIND:UID, vpcd[:PORT] or a file. With no SLOT, the contactless one is "
    "meant.\n" CARD_OPTIONS_HELP "\n"
    "Examples:\n"
    "  coupler-sim run --reader acr128u --card classic-1k --card sam=sam -- pcsc_scan -c\n"
    "  coupler-sim run --reader k663 --reader multi-iso -- bash\n";

int command_run(int argc, char **argv, char **all_arguments)
{
    GError *error = NULL;
    if (!restart_with_umockdev(all_arguments, &error))
        return report(error, EXIT_SIMULATOR_FAILED);

    struct run run = {0};
    g_auto(GStrv) bundles = NULL;
    g_autofree char *settings = NULL;
    g_autofree char *reader_conf = NULL;
    g_autofree char *log = NULL;
    g_auto(RecordPaths) records = {0};
    gboolean verbose = false;
    gboolean on_demand = false;
    const GOptionEntry entries[] = {
        {"reader", 'r', CALLBACK(take_reader), "Add a reader", "MODEL[:OPTION]"},
        {"card", 'c', CALLBACK(take_card), "Put a card on the reader named before it",
         "[SLOT=]CARD"},
        {"replay", 0, CALLBACK(take_replay), "Have the reader named before it play this log",
         "FILE"},
        {"on-demand", 0, 0, G_OPTION_ARG_NONE, &on_demand,
         "Start pcscd when a client connects, as systemd does", NULL},
        {"driver", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &bundles, "Use this driver for USB readers",
         "BUNDLE"},
        {"settings", 0, 0, G_OPTION_ARG_FILENAME, &settings, "Give ifd-coupler these settings",
         "FILE"},
        {"reader-conf", 0, 0, G_OPTION_ARG_FILENAME, &reader_conf, "Give pcscd these entries too",
         "FILE"},
        {"log", 0, 0, G_OPTION_ARG_FILENAME, &log, "Write pcscd's log here, not to stderr", "FILE"},
        {"verbose", 'v', 0, G_OPTION_ARG_NONE, &verbose, "Have pcscd log all, not only errors",
         NULL},
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &records.trace, "Record every message on the wires",
         "FILE"},
        {"journal", 0, 0, G_OPTION_ARG_FILENAME, &records.journal,
         "Record every APDU that a card runs", "FILE"},
        {"apdu-log", 0, 0, G_OPTION_ARG_FILENAME, &records.apdu_log,
         "Record every APDU and its answer, as a script", "FILE"},
        {"wire-time", 0, 0, G_OPTION_ARG_NONE, &run.has_wire_time,
         "Take 1 ms for each USB transfer, and keep to the baud rate", NULL},
        G_OPTION_ENTRY_NULL,
    };
    bool parsed = parse_options(
        &argc, &argv, "-- COMMAND...",
        "Runs COMMAND against simulated readers and a private pcscd, and returns its status.",
        details, entries, &run);
    if (!parsed || argc < 2) {
        if (parsed)
            g_printerr("Usage: coupler-sim run [OPTION...] -- COMMAND...\n");
        reader_set_clear(&run.set);
        return EXIT_USAGE;
    }

    if (settings != NULL && !check_readable(settings, &error)) {
        reader_set_clear(&run.set);
        return report(error, EXIT_USAGE);
    }

    if (bundles == NULL)
        reader_set_expect_our_driver(&run.set);
    const char *inherited = g_getenv("IFD_COUPLER_CONF");
    run.pcscd_setup = (struct pcscd_setup){
        .bundles = bundles,
        .settings = settings != NULL ? settings : inherited,
        .more_serial_readers = reader_conf,
        .log = log,
        .verbose = verbose,
        .on_demand = on_demand,
    };
    run.supervisor.on_demand = on_demand;
    run.supervisor.on_pcscd_exit = usbfs_forget_clients;
    return run_in_private_folder(&run, argc, argv, &records);
}

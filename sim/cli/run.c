// `coupler-sim run`: a command, against simulated readers and a private pcscd.
#include <errno.h>
#include <glib-unix.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <umockdev.h>
#include <unistd.h>

#include "sim/cli/commands.h"
#include "sim/core/journal.h"
#include "sim/core/trace.h"
#include "sim/daemon/folder.h"
#include "sim/daemon/pcscd.h"
#include "sim/daemon/pcscd_log.h"
#include "sim/remote/control.h"
#include "sim/remote/message.h"
#include "sim/wires/usb_bus.h"

// Holds what LD_PRELOAD was, in the process that has been started again.
#define RESTARTED_VARIABLE "COUPLER_SIM_USER_PRELOAD"

enum {
    LOOK_INTERVAL_MS = 2,
    PCSCD_EXIT_MS = 5000,
};

struct run {
    struct reader_set set;
    struct pcscd_setup pcscd_setup;
    gboolean has_wire_time;
    char **command;
    char **user_environment;
    char *folder;

    GMainLoop *loop;
    struct pcscd *daemon;
    GPid pcscd;
    GPid child;
    guint timer;
    bool ending;
    int status;
};

// umockdev sends udev events only from a process that has its library preloaded.
static bool restart_with_umockdev(char **arguments, GError **error)
{
    const char *preload = g_getenv("LD_PRELOAD");
    g_autofree char *both = g_strjoin(":", preload != NULL ? preload : "", UMOCKDEV_PRELOAD, NULL);
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    g_setenv(RESTARTED_VARIABLE, preload != NULL ? preload : "", true);
    g_setenv("LD_PRELOAD", both, true);
    execv(program != NULL ? program : "/proc/self/exe", arguments);
    return fail(error, "cannot start again with umockdev: %s", g_strerror(errno));
}

static char **environment_as_given(void)
{
    char **environment = g_environ_unsetenv(g_get_environ(), RESTARTED_VARIABLE);
    const char *preload = g_getenv(RESTARTED_VARIABLE);
    return preload[0] != '\0' ? g_environ_setenv(environment, "LD_PRELOAD", preload, true)
                              : g_environ_unsetenv(environment, "LD_PRELOAD");
}

static gboolean kill_pcscd(void *context)
{
    struct run *run = context;
    run->timer = 0;
    kill(run->pcscd, SIGKILL);
    return G_SOURCE_REMOVE;
}

// The readers go on answering until pcscd has gone.
static void end(struct run *run, int status)
{
    if (run->status == EXIT_SUCCESS)
        run->status = status;
    run->ending = true;
    g_clear_handle_id(&run->timer, g_source_remove);
    if (run->pcscd == 0) {
        g_main_loop_quit(run->loop);
        return;
    }
    kill(run->pcscd, SIGTERM);
    run->timer = g_timeout_add(PCSCD_EXIT_MS, kill_pcscd, run);
}

static void child_exited(GPid pid, int status, void *context)
{
    (void)pid;
    struct run *run = context;
    run->child = 0;
    end(run, WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

static void pcscd_exited(GPid pid, int status, void *context);

static bool start_pcscd(struct run *run, GError **error)
{
    bool started = pcscd_start(run->daemon, &run->pcscd, error);
    if (started)
        g_child_watch_add(run->pcscd, pcscd_exited, run);
    return started;
}

static void pcscd_exited(GPid pid, int status, void *context)
{
    (void)pid;
    struct run *run = context;
    run->pcscd = 0;
    bool never_served = run->child == 0 && !run->ending;
    bool was_asked = run->ending && WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM;
    bool failed = never_served || (status != 0 && !was_asked);
    if (failed) {
        g_printerr("coupler-sim: pcscd ended with %s %d; --verbose shows its whole log\n",
                   WIFSIGNALED(status) ? "signal" : "status",
                   WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
        run->status = run->status == EXIT_SUCCESS ? EXIT_SIMULATOR_FAILED : run->status;
    }

    GError *error = NULL;
    if (run->child == 0)
        end(run, EXIT_SUCCESS);
    else if (failed || !run->pcscd_setup.on_demand || !start_pcscd(run, &error))
        g_clear_pointer(&run->daemon, pcscd_free); // or the command would wait on its socket
    if (error != NULL)
        run->status = report(error, EXIT_SIMULATOR_FAILED);
}

// GIO has this process ignore it.
static void restore_sigpipe(void *unused)
{
    (void)unused;
    signal(SIGPIPE, SIG_DFL);
}

static void start_command(struct run *run)
{
    g_autofree char *socket = pcscd_socket_path(run->folder);
    g_autofree char *control = g_build_filename(run->folder, "control", NULL);
    g_autofree char *pid = g_strdup_printf("%d", run->pcscd);
    g_autofree char *folder = own_folder();
    char **environment = run->user_environment;
    const char *given_path = g_environ_getenv(environment, "PATH");
    g_autofree char *found = g_find_program_in_path("coupler-sim");
    g_autofree char *own = g_build_filename(folder, "coupler-sim", NULL);
    g_autofree char *path =
        g_strjoin(":", folder, given_path != NULL ? given_path : "/usr/bin:/bin", NULL);
    if (g_strcmp0(found, own) != 0)
        environment = g_environ_setenv(environment, "PATH", path, true);
    environment = g_environ_setenv(environment, "PCSCLITE_CSOCK_NAME", socket, true);
    environment = g_environ_setenv(environment, CONTROL_SOCKET_VARIABLE, control, true);
    run->user_environment = g_environ_setenv(environment, PCSCD_PID_VARIABLE, pid, true);

    GError *error = NULL;
    if (g_spawn_async(NULL, run->command, run->user_environment,
                      G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_SEARCH_PATH_FROM_ENVP |
                          G_SPAWN_CHILD_INHERITS_STDIN | G_SPAWN_LEAVE_DESCRIPTORS_OPEN,
                      restore_sigpipe, NULL, &run->child, &error))
        g_child_watch_add(run->child, child_exited, run);
    else
        end(run,
            report(error, error->code == G_SPAWN_ERROR_NOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN));
}

static gboolean start_command_when_ready(void *context)
{
    struct run *run = context;
    if (!run->pcscd_setup.on_demand && !pcscd_is_listening(run->folder))
        return G_SOURCE_CONTINUE;
    run->timer = 0;
    start_command(run);
    return G_SOURCE_REMOVE;
}

struct signal_route {
    struct run *run;
    int number;
};

static gboolean pass_signal_on(void *context)
{
    const struct signal_route *route = context;
    // A terminal sends its interrupt to the command as well.
    bool has_it = route->number == SIGINT && tcgetpgrp(STDIN_FILENO) == getpgrp();
    if (route->run->child != 0 && !has_it)
        kill(route->run->child, route->number);
    else if (route->run->child == 0 && !route->run->ending)
        end(route->run, 128 + route->number);
    return G_SOURCE_CONTINUE;
}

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
        reader->usb_host = bed;
        reader->has_wire_time = run->has_wire_time;
        reader->link_path = g_strdup_printf("%s/tty%u", run->folder, i);
        if (!sim_reader_plug(reader, error))
            return false;
    }
    return true;
}

static bool simulate(struct run *run, GError **error)
{
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, false);
    run->loop = loop;
    struct signal_route routes[] = {{run, SIGINT}, {run, SIGTERM}, {run, SIGHUP}};
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        g_unix_signal_add(routes[i].number, pass_signal_on, &routes[i]);

    g_setenv("TMPDIR", run->folder, true); // where umockdev makes its own
    UMockdevTestbed *bed = umockdev_testbed_new();
    g_auto(GStrv) environment = environment_as_given();
    g_autofree char *socket = g_build_filename(run->folder, "control", NULL);
    g_autoptr(GSocketService) control = control_listen(&run->set, socket, error);
    if (control != NULL && plug_readers(run, bed, error))
        run->daemon = pcscd_prepare(&run->pcscd_setup, &run->set, run->folder, environment, error);
    bool started = run->daemon != NULL && start_pcscd(run, error);
    if (started) {
        run->timer = g_timeout_add(LOOK_INTERVAL_MS, start_command_when_ready, run);
        g_main_loop_run(loop);
    }
    g_clear_pointer(&run->daemon, pcscd_free);
    pcscd_log_close();
    if (started && run->status == EXIT_SUCCESS)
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
    return reader != NULL && sim_reader_insert_card(reader, value, NULL, error) != NULL;
}

static gboolean take_replay(const char *option, const char *value, void *run, GError **error)
{
    struct sim_reader *reader = last_reader(run, option, error);
    return reader != NULL && sim_reader_add_replay(reader, value, error);
}

// GOptionEntry holds a callback as an object pointer, which POSIX allows and ISO C does not.
#define CALLBACK(function) \
    G_OPTION_FLAG_FILENAME, G_OPTION_ARG_CALLBACK, __extension__(void *)(function)

int command_run(int argc, char **argv, char **all_arguments)
{
    GError *error = NULL;
    if (g_getenv(RESTARTED_VARIABLE) == NULL && !restart_with_umockdev(all_arguments, &error))
        return report(error, EXIT_SIMULATOR_FAILED);

    struct run run = {0};
    g_auto(GStrv) bundles = NULL;
    g_autofree char *settings = NULL;
    g_autofree char *reader_conf = NULL;
    g_autofree char *log = NULL;
    g_autofree char *trace_path = NULL;
    g_autofree char *journal_path = NULL;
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
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &trace_path, "Record every message on the wires",
         "FILE"},
        {"journal", 0, 0, G_OPTION_ARG_FILENAME, &journal_path,
         "Record every APDU that a card runs", "FILE"},
        {"wire-time", 0, 0, G_OPTION_ARG_NONE, &run.has_wire_time,
         "Take 1 ms for each USB transfer, and keep to the baud rate", NULL},
        G_OPTION_ENTRY_NULL,
    };
    bool parsed = parse_options(
        &argc, &argv, "-- COMMAND...",
        "Runs COMMAND against simulated readers and a private pcscd, and returns its status.",
        "CARD is a kind, KIND:UID, vpcd[:PORT] or a file. With no SLOT, the contactless one is "
        "meant.\n\n"
        "Examples:\n"
        "  coupler-sim run --reader acr128u --card classic-1k --card sam=sam -- pcsc_scan -c\n"
        "  coupler-sim run --reader k663 --reader multi-iso -- bash\n",
        entries, &run);
    if (!parsed || argc < 2) {
        if (parsed)
            g_printerr("Usage: coupler-sim run [OPTION...] -- COMMAND...\n");
        reader_set_clear(&run.set);
        return EXIT_USAGE;
    }

    const char *inherited = g_getenv("IFD_COUPLER_CONF");
    run.pcscd_setup = (struct pcscd_setup){
        bundles, settings != NULL ? settings : inherited, reader_conf, log, verbose, on_demand};
    run.command = g_new0(char *, (gsize)argc);
    memcpy(run.command, argv + 1, (size_t)(argc - 1) * sizeof *argv);
    run.user_environment = environment_as_given();
    run.folder = folder_make(&error);
    if (run.folder != NULL && (trace_path == NULL || trace_open(trace_path, &error)) &&
        (journal_path == NULL || journal_open(journal_path, &error)))
        simulate(&run, &error);

    reader_set_clear(&run.set);
    trace_close();
    journal_close();
    if (run.folder != NULL)
        folder_remove(run.folder);
    g_free(run.folder);
    g_free(run.command);
    g_strfreev(run.user_environment);
    return error == NULL ? run.status : report(error, EXIT_SIMULATOR_FAILED);
}

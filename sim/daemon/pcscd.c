#include "sim/daemon/pcscd.h"

#include <errno.h>
#include <fcntl.h>
#include <gio/gio.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "sim/daemon/activation.h"
#include "sim/daemon/pcscd_log.h"
#include "sim/daemon/redirect.h"
#include "sim/wires/wire.h"

#define BUNDLE "ifd-coupler.bundle"
#define SERIAL_LIBRARY "serial/libifdcoupler.so"
#define REDIRECT_LIBRARY "libcoupler-sim-redirect.so"

struct installation {
    char *program;
    char *socket_folder;
    char *driver_folder;
    bool has_polkit;
};

struct pcscd {
    char **command;
    char **environment;
    int log;
    struct activation *activation; // NULL unless it starts on demand
};

char *own_folder(void)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    return g_path_get_dirname(program != NULL ? program : ".");
}

// Beside the program in a build tree, and otherwise where it is installed.
static char *find_part(const char *in_build_tree, const char *installed)
{
    g_autofree char *folder = own_folder();
    g_autofree char *built = g_build_filename(folder, in_build_tree, NULL);
    return g_file_test(built, G_FILE_TEST_EXISTS) ? g_steal_pointer(&built) : g_strdup(installed);
}

static bool check_installed(const char *part, GError **error)
{
    return g_file_test(part, G_FILE_TEST_EXISTS) ||
           fail(error,
                "%s is missing: if the installation has been moved, configure and install "
                "ifd-coupler again for its new place",
                part);
}

char *pcscd_socket_path(const char *folder)
{
    return g_build_filename(folder, REDIRECTED_SOCKET_FOLDER, "pcscd.comm", NULL);
}

static char *feature_value(const char *features, const char *name, const char *usual)
{
    const char *found = strstr(features, name);
    if (found == NULL)
        return g_strdup(usual);
    found += strlen(name);
    return g_strndup(found, strcspn(found, " \n"));
}

// pcscd's folders are compiled in, and only `--version` tells them. That run also shows whether the
// library that moves them gets loaded: if it did not, pcscd would take the machine's own folders.
static bool inspect(struct installation *pcscd, const char *folder, char **environment,
                    GError **error)
{
    pcscd->program = g_find_program_in_path("pcscd");
    if (pcscd->program == NULL)
        pcscd->program = g_find_program_in_path("/usr/sbin/pcscd");
    if (pcscd->program == NULL)
        return fail(error, "pcscd is not installed");

    g_autofree char *features = NULL;
    g_auto(GStrv) asking = g_environ_setenv(g_strdupv(environment), REDIRECT_SOCKETS_VARIABLE,
                                            REDIRECT_TRIAL_FOLDER, true);
    if (!g_spawn_sync(NULL, (char *[]){pcscd->program, "--version", NULL}, asking, G_SPAWN_DEFAULT,
                      NULL, NULL, &features, NULL, NULL, error))
        return false;
    g_autofree char *proof = g_build_filename(folder, REDIRECTED_SOCKET_FOLDER, NULL);
    if (!g_file_test(proof, G_FILE_TEST_IS_DIR))
        return fail(error,
                    "%s does not load " REDIRECT_LIBRARY ", so it cannot be kept apart from "
                    "the machine's own pcscd",
                    pcscd->program);
    pcscd->socket_folder = feature_value(features, "ipcdir=", "/run/pcscd");
    pcscd->driver_folder = feature_value(features, "usbdropdir=", USBDROPDIR);
    pcscd->has_polkit = strstr(features, " polkit") != NULL;
    return true;
}

static bool link_into(const char *folder, const char *name, const char *target, GError **error)
{
    g_autofree char *path = g_build_filename(folder, REDIRECTED_DRIVER_FOLDER, name, NULL);
    g_autofree char *parent = g_path_get_dirname(path);
    g_mkdir_with_parents(parent, 0700);
    return symlink(target, path) == 0 ||
           fail(error, "cannot use %s: %s", target, g_strerror(errno));
}

static bool link_drivers(char **named, const char *folder, GError **error)
{
    g_autofree char *ours = find_part("drivers/" BUNDLE, USBDROPDIR "/" BUNDLE);
    if (named == NULL && !check_installed(ours, error))
        return false;
    char *just_ours[] = {ours, NULL};
    g_autofree char *serial_from = g_path_get_dirname(ours);
    for (char **bundle = named != NULL ? named : just_ours; *bundle != NULL; bundle++) {
        g_autofree char *path = g_canonicalize_filename(*bundle, NULL);
        g_autofree char *name = g_path_get_basename(path);
        g_autofree char *plist = g_build_filename(path, "Contents", "Info.plist", NULL);
        if (!g_str_has_suffix(name, ".bundle") || !g_file_test(plist, G_FILE_TEST_EXISTS))
            return fail(error,
                        "%s is no driver: --driver takes a folder NAME.bundle that holds "
                        "Contents/Info.plist",
                        path);
        if (!link_into(folder, name, path, error))
            return false;
        if (strcmp(name, BUNDLE) == 0) {
            g_free(serial_from);
            serial_from = g_path_get_dirname(path);
        }
    }
    g_autofree char *serial = g_build_filename(serial_from, SERIAL_LIBRARY, NULL);
    return link_into(folder, SERIAL_LIBRARY, serial, error);
}

static bool write_reader_conf(const struct pcscd_setup *setup, const struct installation *pcscd,
                              const struct reader_set *set, const char *folder, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autofree char *library =
        g_build_filename(folder, REDIRECTED_DRIVER_FOLDER, SERIAL_LIBRARY, NULL);
    for (unsigned i = 0; i < set->count; i++) {
        const struct sim_reader *reader = set->readers[i];
        if (reader->model->wire->device_name == NULL)
            continue;
        if (!g_file_test(library, G_FILE_TEST_EXISTS))
            return fail(error,
                        "the %s needs ifd-coupler's " SERIAL_LIBRARY ", which is not installed",
                        reader->model->name);
        g_autofree char *device_name = reader->model->wire->device_name(reader);
        g_string_append_printf(text,
                               "FRIENDLYNAME \"%s %s (%s)\"\nDEVICENAME %s\nLIBPATH %s/%s\n\n",
                               reader->model->vendor, reader->model->product, reader->serial_number,
                               device_name, pcscd->driver_folder, SERIAL_LIBRARY);
    }

    g_autofree char *more = NULL;
    if (setup->more_serial_readers != NULL &&
        !g_file_get_contents(setup->more_serial_readers, &more, NULL, error))
        return false;
    g_string_append_printf(text, "%s\n", more != NULL ? more : "");
    g_autofree char *path = g_build_filename(folder, "reader.conf.d", "readers", NULL);
    g_autofree char *parent = g_path_get_dirname(path);
    g_mkdir_with_parents(parent, 0700);
    return g_file_set_contents_full(path, text->str, -1, G_FILE_SET_CONTENTS_NONE, 0600, error);
}

// A Ctrl-C is for the user's command, and pcscd must not outlive a simulator that is killed.
static void detach(void *unused)
{
    (void)unused;
    setpgid(0, 0);
    signal(SIGTTOU, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static char **command_for(const struct pcscd_setup *setup, const struct installation *pcscd,
                          const char *folder)
{
    g_autofree char *configuration = g_build_filename(folder, "reader.conf.d", NULL);
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    if (setup->on_demand)
        g_strv_builder_add_many(command, ACTIVATION_GATE, NULL);
    g_strv_builder_add_many(command, pcscd->program, "--foreground",
                            setup->verbose ? "--debug" : "--error", "--config", configuration,
                            NULL);
    if (setup->on_demand) // as in pcscd.service
        g_strv_builder_add(command, "--auto-exit");
    if (pcscd->has_polkit)
        g_strv_builder_add(command, "--disable-polkit");
    return g_strv_builder_end(command);
}

static bool open_log_and_socket(struct pcscd *pcscd, const struct pcscd_setup *setup,
                                const char *folder, GError **error)
{
    pcscd->log = setup->log != NULL
                     ? open(setup->log, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0666)
                     : pcscd_log_open(error);
    if (pcscd->log < 0)
        return setup->log != NULL &&
               fail(error, "cannot write the log %s: %s", setup->log, g_strerror(errno));
    g_autofree char *socket = pcscd_socket_path(folder);
    if (setup->on_demand)
        pcscd->activation = activation_listen(socket, error);
    return !setup->on_demand || pcscd->activation != NULL;
}

bool pcscd_start(struct pcscd *pcscd, GPid *pid, GError **error)
{
    struct activation *activation = pcscd->activation;
    int gate = -1;
    bool started = g_spawn_async_with_pipes_and_fds(
        NULL, (const char *const *)pcscd->command, (const char *const *)pcscd->environment,
        G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_CLOEXEC_PIPES, detach, NULL, -1, pcscd->log, pcscd->log,
        activation != NULL ? &activation->listener : NULL, &(int){ACTIVATION_FD},
        activation != NULL, pid, activation != NULL ? &gate : NULL, NULL, NULL, error);
    if (started && activation != NULL)
        activation_await_client(activation, gate);
    return started;
}

void pcscd_free(struct pcscd *pcscd)
{
    g_clear_pointer(&pcscd->activation, activation_free);
    if (pcscd->log >= 0)
        close(pcscd->log);
    g_strfreev(pcscd->command);
    g_strfreev(pcscd->environment);
    g_free(pcscd);
}

struct pcscd *pcscd_prepare(const struct pcscd_setup *setup, const struct reader_set *set,
                            const char *folder, char **environment, GError **error)
{
    // Through a link, as LD_PRELOAD cannot have a blank in a path; and before umockdev's, which
    // passes nothing on to the next library.
    const char *given = g_environ_getenv(environment, "LD_PRELOAD");
    g_autofree char *redirect =
        find_part(".libs/" REDIRECT_LIBRARY, PKGLIBDIR "/" REDIRECT_LIBRARY);
    g_autofree char *preload =
        g_strdup_printf("%s:%s/" REDIRECTED_DRIVER_FOLDER "/" REDIRECT_LIBRARY ":" UMOCKDEV_PRELOAD,
                        given != NULL ? given : "", folder);
    g_autofree char *settings =
        g_canonicalize_filename(setup->settings != NULL ? setup->settings : "/dev/null", NULL);
    g_auto(GStrv) own = g_environ_setenv(g_strdupv(environment), "LD_PRELOAD", preload, true);
    own = g_environ_setenv(own, "IFD_COUPLER_CONF", settings, true);
    own = g_environ_setenv(own, REDIRECT_TO_VARIABLE, folder, true);
    own = g_environ_unsetenv(own, "PCSCLITE_HP_DROPDIR");

    struct installation installed = {0};
    struct pcscd *pcscd = g_memdup2(&(struct pcscd){.log = -1}, sizeof *pcscd);
    if (check_installed(redirect, error) && link_into(folder, REDIRECT_LIBRARY, redirect, error) &&
        inspect(&installed, folder, own, error) && link_drivers(setup->bundles, folder, error) &&
        write_reader_conf(setup, &installed, set, folder, error) &&
        open_log_and_socket(pcscd, setup, folder, error)) {
        own = g_environ_setenv(own, REDIRECT_SOCKETS_VARIABLE, installed.socket_folder, true);
        own = g_environ_setenv(own, REDIRECT_DRIVERS_VARIABLE, installed.driver_folder, true);
        pcscd->environment = g_steal_pointer(&own);
        pcscd->command = command_for(setup, &installed, folder);
    } else {
        g_clear_pointer(&pcscd, pcscd_free);
    }
    g_free(installed.program);
    g_free(installed.socket_folder);
    g_free(installed.driver_folder);
    return pcscd;
}

bool pcscd_is_listening(const char *folder)
{
    g_autofree char *path = pcscd_socket_path(folder);
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(path);
    g_autoptr(GSocket) socket =
        g_socket_new(G_SOCKET_FAMILY_UNIX, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_DEFAULT, NULL);
    return socket != NULL && g_socket_connect(socket, address, NULL, NULL);
}

#include "sim/daemon/supervisor.h"

#include <glib-unix.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sim/daemon/environment.h"

enum {
    LOOK_INTERVAL_MS = 2,
    PCSCD_EXIT_MS = 5000,
};

static gboolean kill_pcscd(void *context)
{
    struct supervisor *supervisor = context;
    supervisor->timer = 0;
    kill(supervisor->pcscd, SIGKILL);
    return G_SOURCE_REMOVE;
}

// The readers go on answering until pcscd has gone.
static void end(struct supervisor *supervisor, int status)
{
    if (supervisor->status == EXIT_SUCCESS)
        supervisor->status = status;
    supervisor->ending = true;
    g_clear_handle_id(&supervisor->timer, g_source_remove);
    if (supervisor->pcscd == 0) {
        g_main_loop_quit(supervisor->loop);
        return;
    }
    kill(supervisor->pcscd, SIGTERM);
    supervisor->timer = g_timeout_add(PCSCD_EXIT_MS, kill_pcscd, supervisor);
}

static void child_exited(GPid pid, int status, void *context)
{
    (void)pid;
    struct supervisor *supervisor = context;
    supervisor->child = 0;
    end(supervisor, WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

static void pcscd_exited(GPid pid, int status, void *context);

static bool start_pcscd(struct supervisor *supervisor, GError **error)
{
    bool started = pcscd_start(supervisor->daemon, &supervisor->pcscd, error);
    if (started)
        g_child_watch_add(supervisor->pcscd, pcscd_exited, supervisor);
    return started;
}

static void pcscd_exited(GPid pid, int status, void *context)
{
    (void)pid;
    struct supervisor *supervisor = context;
    supervisor->pcscd = 0;
    supervisor->on_pcscd_exit();
    bool never_served = supervisor->child == 0 && !supervisor->ending;
    bool was_asked = supervisor->ending && WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM;
    bool failed = never_served || (status != 0 && !was_asked);
    if (failed) {
        g_printerr("coupler-sim: pcscd ended with %s %d; --verbose shows its whole log\n",
                   WIFSIGNALED(status) ? "signal" : "status",
                   WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
        supervisor->status =
            supervisor->status == EXIT_SUCCESS ? EXIT_SIMULATOR_FAILED : supervisor->status;
    }

    GError *error = NULL;
    if (supervisor->child == 0)
        end(supervisor, EXIT_SUCCESS);
    else if (failed || !supervisor->on_demand || !start_pcscd(supervisor, &error))
        g_clear_pointer(&supervisor->daemon,
                        pcscd_free); // or the command would wait on pcscd's socket
    if (error != NULL)
        supervisor->status = report(error, EXIT_SIMULATOR_FAILED);
}

// GIO has the simulator ignore SIGPIPE, which the command would inherit.
static void restore_sigpipe(void *unused)
{
    (void)unused;
    signal(SIGPIPE, SIG_DFL);
}

static void start_command(struct supervisor *supervisor)
{
    g_auto(GStrv) environment = environment_for_command(supervisor->user_environment,
                                                        supervisor->folder, supervisor->pcscd);
    GError *error = NULL;
    if (g_spawn_async(NULL, supervisor->command, environment,
                      G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_SEARCH_PATH_FROM_ENVP |
                          G_SPAWN_CHILD_INHERITS_STDIN | G_SPAWN_LEAVE_DESCRIPTORS_OPEN,
                      restore_sigpipe, NULL, &supervisor->child, &error))
        g_child_watch_add(supervisor->child, child_exited, supervisor);
    else
        end(supervisor,
            report(error, error->code == G_SPAWN_ERROR_NOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN));
}

static gboolean start_command_when_ready(void *context)
{
    struct supervisor *supervisor = context;
    if (!supervisor->on_demand && !pcscd_is_listening(supervisor->folder))
        return G_SOURCE_CONTINUE;
    supervisor->timer = 0;
    start_command(supervisor);
    return G_SOURCE_REMOVE;
}

static gboolean pass_signal_on(void *context)
{
    const struct signal_route *route = context;
    // A terminal sends its interrupt to the command as well.
    bool command_got_signal = route->number == SIGINT && tcgetpgrp(STDIN_FILENO) == getpgrp();
    if (route->supervisor->child != 0 && !command_got_signal)
        kill(route->supervisor->child, route->number);
    else if (route->supervisor->child == 0 && !route->supervisor->ending)
        end(route->supervisor, 128 + route->number);
    return G_SOURCE_CONTINUE;
}

void supervisor_catch_signals(struct supervisor *supervisor)
{
    static const int numbers[COUNT_OF(supervisor->routes)] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        supervisor->routes[i] =
            (struct signal_route){.supervisor = supervisor, .number = numbers[i]};
        g_unix_signal_add(numbers[i], pass_signal_on, &supervisor->routes[i]);
    }
}

bool supervisor_run(struct supervisor *supervisor, GError **error)
{
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, false);
    supervisor->loop = loop;
    bool started = start_pcscd(supervisor, error);
    if (started) {
        supervisor->timer = g_timeout_add(LOOK_INTERVAL_MS, start_command_when_ready, supervisor);
        g_main_loop_run(loop);
    }
    g_clear_pointer(&supervisor->daemon, pcscd_free);
    return started;
}

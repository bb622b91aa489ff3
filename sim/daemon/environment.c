#include "sim/daemon/environment.h"

#include <errno.h>
#include <unistd.h>

#include "sim/daemon/pcscd.h"
#include "sim/remote/message.h"

// Holds what LD_PRELOAD was, in the process that has been started again.
#define RESTARTED_VARIABLE "COUPLER_SIM_USER_PRELOAD"

bool restart_with_umockdev(char **arguments, GError **error)
{
    if (g_getenv(RESTARTED_VARIABLE) != NULL)
        return true;
    const char *preload = g_getenv("LD_PRELOAD");
    g_autofree char *both = g_strjoin(":", preload != NULL ? preload : "", UMOCKDEV_PRELOAD, NULL);
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    g_setenv(RESTARTED_VARIABLE, preload != NULL ? preload : "", true);
    g_setenv("LD_PRELOAD", both, true);
    execv(program != NULL ? program : "/proc/self/exe", arguments);
    return fail(error, "cannot start again with umockdev: %s", g_strerror(errno));
}

char **environment_as_given(void)
{
    char **environment = g_environ_unsetenv(g_get_environ(), RESTARTED_VARIABLE);
    const char *preload = g_getenv(RESTARTED_VARIABLE);
    return preload[0] != '\0' ? g_environ_setenv(environment, "LD_PRELOAD", preload, true)
                              : g_environ_unsetenv(environment, "LD_PRELOAD");
}

char **environment_for_command(char **user_environment, const char *run_folder, GPid pcscd)
{
    g_autofree char *socket = pcscd_socket_path(run_folder);
    g_autofree char *control = g_build_filename(run_folder, "control", NULL);
    g_autofree char *pid = g_strdup_printf("%d", pcscd);
    g_autofree char *folder = own_folder();
    char **environment = g_strdupv(user_environment);
    const char *given_path = g_environ_getenv(environment, "PATH");
    g_autofree char *found = g_find_program_in_path("coupler-sim");
    g_autofree char *own = g_build_filename(folder, "coupler-sim", NULL);
    g_autofree char *path =
        g_strjoin(":", folder, given_path != NULL ? given_path : "/usr/bin:/bin", NULL);
    if (g_strcmp0(found, own) != 0)
        environment = g_environ_setenv(environment, "PATH", path, true);
    environment = g_environ_setenv(environment, "PCSCLITE_CSOCK_NAME", socket, true);
    environment = g_environ_setenv(environment, CONTROL_SOCKET_VARIABLE, control, true);
    return g_environ_setenv(environment, PCSCD_PID_VARIABLE, pid, true);
}

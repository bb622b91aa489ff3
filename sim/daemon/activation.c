#include "sim/daemon/activation.h"

#include <errno.h>
#include <glib-unix.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

struct activation *activation_listen(const char *socket_path, GError **error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    g_strlcpy(address.sun_path, socket_path, sizeof address.sun_path);
    struct activation *activation = g_new0(struct activation, 1);
    activation->gate = -1;
    activation->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (activation->listener >= 0 &&
        bind(activation->listener, (struct sockaddr *)&address, sizeof address) == 0 &&
        listen(activation->listener, SOMAXCONN) == 0)
        return activation;
    fail(error, "cannot listen on %s: %s", socket_path, g_strerror(errno));
    activation_free(activation);
    return NULL;
}

static void close_gate(struct activation *activation)
{
    g_clear_handle_id(&activation->watch, g_source_remove);
    if (activation->gate >= 0)
        close(activation->gate);
    activation->gate = -1;
}

static gboolean let_pcscd_start(int listener, GIOCondition condition, void *context)
{
    (void)listener;
    (void)condition;
    struct activation *activation = context;
    // A shell that has died is reported by whoever watches pcscd.
    ssize_t ignored = write(activation->gate, "\n", 1);
    (void)ignored;
    close_gate(activation);
    return G_SOURCE_REMOVE;
}

void activation_await_client(struct activation *activation, int gate)
{
    close_gate(activation);
    activation->gate = gate;
    activation->watch = g_unix_fd_add(activation->listener, G_IO_IN, let_pcscd_start, activation);
}

void activation_free(struct activation *activation)
{
    close_gate(activation);
    if (activation->listener >= 0)
        close(activation->listener);
    g_free(activation);
}

// Carries out the commands that steer a running simulator.
#pragma once

#include <gio/gio.h>

#include "sim/bench.h"

// Stop it with g_socket_service_stop(), and remove the socket.
GSocketService *control_listen(struct bench *bench, const char *path, GError **error);

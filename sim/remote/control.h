// Carries out the commands that steer a running simulator.
#pragma once

#include <gio/gio.h>

#include "sim/core/reader_set.h"

// Stop the service with g_socket_service_stop(), and remove the socket.
GSocketService *control_listen(struct reader_set *set, const char *path, GError **error);

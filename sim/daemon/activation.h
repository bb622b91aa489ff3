// Starts pcscd as systemd does: the simulator listens on pcscd's socket, and hands it over when the
// first client connects. A shell waits in pcscd's place, so that its process ID is known before.
#pragma once

#include "sim/core/error.h"

struct activation {
    int listener;
    int gate; // the shell's standard input; -1 once pcscd has been let through
    guint watch;
};

// The command to put before pcscd's own, with the listener as descriptor ACTIVATION_FD.
#define ACTIVATION_GATE \
    "/bin/sh", "-c", "read -r _ && export LISTEN_PID=$$ LISTEN_FDS=1 && exec \"$@\"", "sh"

enum {
    ACTIVATION_FD = 3 // SD_LISTEN_FDS_START
};

struct activation *activation_listen(const char *socket_path, GError **error);
// Takes the standard input of a new shell, and opens that gate for the next client.
void activation_await_client(struct activation *activation, int gate);
void activation_free(struct activation *activation);

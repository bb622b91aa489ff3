// Starts pcscd and then the user's command, passes signals on, and stops pcscd at the end.
#pragma once

#include "sim/daemon/pcscd.h"

struct signal_route {
    struct supervisor *supervisor;
    int number;
};

struct supervisor {
    // Set by the caller.
    char **command;
    char **user_environment;
    char *folder;
    gboolean on_demand;
    struct pcscd *daemon; // which supervisor_run() frees
    void (*on_pcscd_exit)(void);

    int status; // for coupler-sim to exit with
    GMainLoop *loop;
    struct signal_route routes[3];
    GPid pcscd;
    GPid child;
    guint timer;
    bool ending;
};

// A signal that comes before supervisor_run() waits for that call.
void supervisor_catch_signals(struct supervisor *supervisor);
// Runs the main loop until both processes have exited. False if pcscd cannot be started.
bool supervisor_run(struct supervisor *supervisor, GError **error);

// The environment variables of the simulator, of pcscd and of the user's command.
#pragma once

#include "sim/core/error.h"

// umockdev sends udev events only from a process that has umockdev's library preloaded. Returns
// true in the restarted process.
bool restart_with_umockdev(char **arguments, GError **error);

// The caller frees the result of both functions.
// The present environment, with the LD_PRELOAD that the user gave.
char **environment_as_given(void);
// Adds what leads a command to the private pcscd and to coupler-sim.
char **environment_for_command(char **user_environment, const char *run_folder, GPid pcscd);

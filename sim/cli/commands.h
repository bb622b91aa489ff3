// The subcommands. Each takes its own arguments, with its name first, and returns the exit status.
#pragma once

#include "sim/core/error.h"

// `all_arguments` are the program's own, as the program may have to start again.
int command_run(int argc, char **argv, char **all_arguments);
int command_serve(int argc, char **argv);
// insert, remove, save, unplug, plug, fault and show.
bool is_control_command(const char *name);
int command_control(int argc, char **argv);

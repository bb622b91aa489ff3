// The commands for `send` and `escape`, all checked before any is sent.
#pragma once

#include <glib.h>
#include <stdbool.h>

// Both give an array of GBytes, or NULL with the cause reported. An empty GBytes asks for a reset.
GPtrArray *script_from_arguments(char **arguments, bool of_apdus);
// In scriptor's format: hex, # comments, `reset`, `exit`, and \ to continue a line.
GPtrArray *script_from_file(const char *path, bool of_apdus);

#pragma once

#include <stdbool.h>

#define SELINUX_ENFORCE_FILE "/sys/fs/selinux/enforce"
#define SELINUX_REMEDY "load the module ifd-coupler.cil; see installing.md in the manual"

// `file` is SELINUX_ENFORCE_FILE, wherever /sys is mounted.
bool selinux_is_enforcing(const char *file);

// This folder holds the workarounds for pcscd's own faults, which no other host gets.
// docs/maintaining/pcscd-faults.md tells of each fault, and of when its workaround can go.
#pragma once

#include <stdbool.h>

bool pcscd_is_host(void);

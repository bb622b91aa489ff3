// Whether pcscd can read a file, which the user who runs `doctor` may well be able to.
#pragma once

#include "tools/couplerctl/doctor/doctor.h"

// The folder or the file whose permissions stop pcscd from reading `path`; NULL if none is seen to.
// Only the folders below `top` count, and none if that is NULL.
char *find_obstacle(const struct examination *examination, const char *path, const char *top);
// Whether the file is there for us, but not in pcscd's own view of the file system.
bool is_hidden_from_daemon(const struct examination *examination, const char *path);

// The errors that the driver's code logs when couplerctl runs it.
#pragma once

#include "support/log.h"

void driver_log_init(struct log *log);
// The oldest line not yet taken, which the caller frees; or NULL.
char *driver_log_take(void);

// What each status byte of e-PC/SC means for the caller.
#pragma once

#include "transport/link.h"

// Logs those that an application could not explain from the outcome alone.
enum outcome epcsc_outcome(struct log *log, uint8_t status);

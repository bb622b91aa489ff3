// Ends the monitor's poll() from any thread.
#pragma once

#include "support/log.h"

struct wake_pipe {
    int ends[2]; // the monitor polls the first
};

#define NO_WAKE_PIPE ((struct wake_pipe){{-1, -1}})

bool wake_pipe_open(struct wake_pipe *wake, struct log *log);
void wake_pipe_close(struct wake_pipe *wake);
void wake_pipe_ring(const struct wake_pipe *wake);
void wake_pipe_drain(const struct wake_pipe *wake);

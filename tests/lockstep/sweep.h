// One reader's life from start to close, beside a healthy neighbour, with one message's mishap.
#pragma once

#include "tests/lockstep/cable.h"

struct sweep_run {
    const char *model;
    const char *named_model; // in a serial reader's device name; NULL for the true one
    enum mishap mishap;
    unsigned message;
};

// Fails as a Check test does. Returns how many messages there were, or 0 if the mishap cannot
// befall that message.
unsigned sweep_run(const struct sweep_run *run);

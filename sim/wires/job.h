// A command that a reader has carried out, and whose reply has yet to leave.
#pragma once

#include "sim/core/reader.h"

struct job {
    // Set by the wire. `extend` asks the host for more time, and may be NULL.
    void (*send)(struct job *job);
    void (*extend)(struct job *job);
    void *context;

    struct sim_slot *slot;
    struct fault fault;
    GByteArray *reply; // NULL while there is no job
    guint reply_timer;
    guint extension_timer;
};

// Applies the faults that concern the card or the time, then sends `reply` when it is due. False,
// with nothing sent, if the card has gone in the meantime.
bool job_start(struct job *job, struct bytes reply);
bool job_is_running(const struct job *job);
void job_cancel(struct job *job);

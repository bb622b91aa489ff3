// A reader's first moments. The monitor opens the link, and the host waits for it within a budget.
// A healthy reader is ready by then. Any other is listed with the slots that it is known or likely
// to have, and comes up later.
#pragma once

#include "ifdhandler/open_budget.h"
#include "readers/bus/bus.h"

struct startup {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    const struct bus *bus;
    struct open_budget budget;
    enum link_progress progress;
    bool is_far;
    bool has_slots;
    atomic_bool is_over;
    enum outcome outcome;
};

void startup_init(struct startup *startup);
void startup_destroy(struct startup *startup);
void startup_begin(struct startup *startup, const struct bus *bus);

// From the monitor.
void startup_note_progress(struct startup *startup, enum link_progress progress);
void startup_note_slots(struct startup *startup);
void startup_end(struct startup *startup, enum outcome outcome);
// Whether a reader has answered, and the host may still be waiting for it.
bool startup_is_under_way(struct startup *startup);

// For the open. OUTCOME_OK unless the reader is not to be listed at all.
enum outcome startup_await(struct startup *startup);
// What the first opening of the link is waiting for, or NULL.
const char *startup_hold_up(struct startup *startup);

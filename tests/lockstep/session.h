// An application's connection to one card, which checks the rules of each command that it sends.
#pragma once

#include "tests/lockstep/host.h"

struct session {
    struct host_slot *slot;
    bool is_open;
    unsigned events; // of the slot, when it was opened
    uint8_t uid[10];
    size_t uid_size;
};

// Waits for the card.
struct session session_open(struct host_reader *reader, const struct sim_slot *slot,
                            int64_t patience);
// Each is false if it fails, as it does once pcscd has seen the card go.
bool session_use(struct session *session);
bool session_reset(struct session *session);

// The driver's record of the keys that applications have loaded.
#pragma once

#include "protocol/apdu.h"
#include "readers/part3/state.h"

// P1 of LOAD KEYS.
enum key_location {
    VOLATILE = 0x00,
    NON_VOLATILE = 0x20,
};

// The reader's own volatile slot of that number, or NULL.
const struct key_slot *key_slot_numbered(const struct key_support *support, unsigned number);

const struct key *key_ring_keep(struct key_ring *ring, const struct apdu *load);
void key_ring_forget(struct key_ring *ring, unsigned number);
// After a LOAD KEYS that went to the reader as it was. A status of 0 is none.
void key_ring_watch_load(struct key_ring *ring, const struct device *device,
                         const struct apdu *load, uint16_t status);

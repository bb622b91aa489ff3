// What all readers in a process have to agree on. pcscd loads two copies of the driver, one for USB
// and one for reader.conf, so both use the record of the copy that was loaded first.
#pragma once

#include "support/deadline.h"

// The driver exports nothing but the IFDH functions, so one copy asks the other for a capability.
// pcscd has no such Lun, so no client can ask. The tag changes with the record's layout.
#define COMMON_TIMES_LUN 0xFFFFFFFFUL
#define COMMON_TIMES_TAG 0x0007FF01UL

struct common_times {
    pthread_mutex_t lock;
    // The readers that the host has opened one after the other: see open_budget.h.
    struct row_of_opens {
        struct deadline ends;
        int opened;
        int spent_ms;
        bool last_was_silent;
    } row;
    struct deadline next_event; // see event_spacing.h
};

struct common_times *common_times_lock(void);
void common_times_unlock(struct common_times *times);
// For IFDHGetCapabilities.
struct common_times *common_times_of_this_copy(void);

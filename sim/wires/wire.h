// How a simulated reader is attached to its host.
#pragma once

#include "sim/core/reader.h"

struct wire {
    const char *name;
    bool (*plug)(struct sim_reader *reader, GError **error);
    void (*unplug)(struct sim_reader *reader);
    // The reader has lost all that it had in hand.
    void (*restart)(struct sim_reader *reader);
    void (*slot_changed)(struct sim_slot *slot);
};

extern const struct wire usb_wire;
extern const struct wire serial_ccid_wire;
extern const struct wire epcsc_wire;

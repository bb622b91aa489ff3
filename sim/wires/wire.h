// How a simulated reader is attached to its host.
#pragma once

#include "sim/core/reader.h"

// Where the host finds a reader. Each place is a row in sim/cli/serve.c.
enum wire_place {
    PLACE_USB_BUS = 1,
    PLACE_PTY,
    PLACE_TCP_PORT,
};

struct wire {
    const char *name;
    enum wire_place place;
    // pcscd lists the reader only while the reader is plugged in and has power.
    bool is_hot_plugged;
    bool can_replay;
    bool takes_set_parameters;
    // The host asks the firmware for the number of slots.
    bool asks_slot_count;
    // DEVICENAME in reader.conf, which the caller frees. NULL for a hot-plugged wire.
    char *(*device_name)(const struct sim_reader *reader);

    bool (*plug)(struct sim_reader *reader, GError **error);
    void (*unplug)(struct sim_reader *reader);
    // The reader forgets every command and reply that is under way.
    void (*restart)(struct sim_reader *reader);
    void (*slot_changed)(struct sim_slot *slot);
};

extern const struct wire usb_wire;
extern const struct wire serial_ccid_wire;
extern const struct wire tcp_ccid_wire;
extern const struct wire epcsc_wire;

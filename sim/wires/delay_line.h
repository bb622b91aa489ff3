// One direction of a wire, on which each piece of data takes its time after the piece before.
#pragma once

#include <glib.h>

#include "support/bytes.h"

struct delay_line {
    // Set by the wire. A tag is whatever else the wire needs to know of the data.
    void (*deliver)(void *context, unsigned tag, struct bytes data);
    void *context;

    GQueue under_way;
    gint64 free_at;
    int timer; // GLib's own count in milliseconds
    guint watch;
};

// With no time to take, the data is delivered before the call returns.
void delay_line_send(struct delay_line *line, unsigned tag, struct bytes data, gint64 microseconds);
// Drops what is under way. The line stays usable, and needs no other clean-up.
void delay_line_clear(struct delay_line *line);

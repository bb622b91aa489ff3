// The notifications that a USB reader keeps until its host reads them, one at a time.
#pragma once

#include <glib.h>

#include "support/bytes.h"

struct interrupt_queue {
    // Set by the wire.
    bool (*host_is_reading)(void *context);
    void (*send)(void *context, struct bytes notification);
    void *context;
    bool is_prompt; // the notifications bring their own timing

    GQueue unread; // of GBytes
    gint64 read_started;
    gint64 last_sent;
    guint timer;
};

void interrupt_queue_add(struct interrupt_queue *queue, struct bytes notification);
void interrupt_queue_note_read(struct interrupt_queue *queue);
// The queue stays usable, and needs no other clean-up.
void interrupt_queue_clear(struct interrupt_queue *queue);

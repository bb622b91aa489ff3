// When a reader's empty SAM sockets are probed, which means powered up to see whether a SAM
// answers. A probe of an empty socket is slow, and keeps the other slots waiting. So routine probes
// grow ever rarer, and there are none while the reader is in use.
#pragma once

#include "transport/link.h"

struct sam_schedule {
    struct sam_socket {
        enum {
            SOCKET_LEFT_ALONE, // it holds a SAM, is no SAM socket, or is not shown
            SOCKET_EJECTED,    // by an application
            SOCKET_ROUTINE,
            SOCKET_URGENT, // there is a sign of a SAM
        } need;
        struct deadline due;
        unsigned interval_ms;
    } sockets[LINK_MAX_SLOTS];
    struct deadline routine_resumes;
};

// Each of these starts the socket's intervals anew.
void sam_schedule_routine(struct sam_schedule *schedule, unsigned slot);
void sam_schedule_urgent(struct sam_schedule *schedule, unsigned slot);

// A card has come to another slot, or left it.
void sam_schedule_note_tap(struct sam_schedule *schedule);
// Before a probe, so that a sign of a SAM during the probe still counts.
void sam_schedule_note_probe(struct sam_schedule *schedule, unsigned slot);

// The socket to probe next, and when. `has_card` rules routine probes out.
struct deadline sam_schedule_next(const struct sam_schedule *schedule, bool has_card,
                                  unsigned *slot);

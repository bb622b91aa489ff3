// When a reader's empty SAM sockets get a trial, which is a power-up to see whether a SAM answers.
// A trial of an empty socket is slow, and keeps the other slots waiting. So routine trials grow
// ever rarer, and there are none while the reader is in use. A socket with a sign of a SAM is tried
// at once and then within seconds, between taps if it can be.
#pragma once

#include "transport/link.h"

enum sam_need {
    SOCKET_LEFT_ALONE, // it holds a SAM, is no SAM socket, or is not shown
    SOCKET_EJECTED,    // by an application
    SOCKET_ROUTINE,
    SOCKET_WANTED, // there is a sign of a SAM
};

struct sam_schedule {
    pthread_mutex_t lock;
    struct sam_socket {
        enum sam_need need;
        bool has_held_sam; // so it is wanted until the SAM is back
        struct deadline due;
        unsigned interval_ms;
    } sockets[LINK_MAX_SLOTS];
    struct deadline routine_resumes;
};

void sam_schedule_init(struct sam_schedule *schedule);
void sam_schedule_destroy(struct sam_schedule *schedule);
// For another reader in the same place.
void sam_schedule_forget(struct sam_schedule *schedule);

// Starts the socket's intervals anew.
void sam_schedule_set(struct sam_schedule *schedule, unsigned slot, enum sam_need need,
                      struct deadline now);
bool sam_schedule_is_ejected(struct sam_schedule *schedule, unsigned slot);
// A card has come to another slot, or left it.
void sam_schedule_note_tap(struct sam_schedule *schedule, struct deadline now);
// Before a trial, so that a sign of a SAM during the trial still counts.
void sam_schedule_note_trial(struct sam_schedule *schedule, unsigned slot, struct deadline now);
void sam_schedule_note_sam(struct sam_schedule *schedule, unsigned slot);

// The socket to try next, and when: DEADLINE_NOW for the first trial after a sign of a SAM.
struct deadline sam_schedule_next(struct sam_schedule *schedule, bool has_card, unsigned *slot);

#include "ifdhandler/sam_schedule.h"

enum {
    FIRST_INTERVAL_MS = 1000,
    LAST_INTERVAL_MS = 60000,
    AFTER_TAP_MS = 60000,
    // From one probe's start to the next's, so that a tap's notification gets in between.
    BETWEEN_PROBES_MS = 400,
};

static void start(struct sam_socket *socket)
{
    socket->due = deadline_in_ms(FIRST_INTERVAL_MS);
    socket->interval_ms = FIRST_INTERVAL_MS;
}

void sam_schedule_routine(struct sam_schedule *schedule, unsigned slot)
{
    schedule->sockets[slot].need = SOCKET_ROUTINE;
    start(&schedule->sockets[slot]);
}

void sam_schedule_urgent(struct sam_schedule *schedule, unsigned slot)
{
    schedule->sockets[slot].need = SOCKET_URGENT;
    start(&schedule->sockets[slot]);
}

void sam_schedule_note_tap(struct sam_schedule *schedule)
{
    schedule->routine_resumes = deadline_in_ms(AFTER_TAP_MS);
}

void sam_schedule_note_probe(struct sam_schedule *schedule, unsigned slot)
{
    struct sam_socket *socket = &schedule->sockets[slot];
    unsigned doubled = 2 * socket->interval_ms;
    socket->need = SOCKET_ROUTINE;
    socket->due = deadline_in_ms(socket->interval_ms);
    socket->interval_ms = doubled < LAST_INTERVAL_MS ? doubled : LAST_INTERVAL_MS;
    schedule->routine_resumes =
        deadline_later(schedule->routine_resumes, deadline_in_ms(BETWEEN_PROBES_MS));
}

struct deadline sam_schedule_next(const struct sam_schedule *schedule, bool has_card,
                                  unsigned *slot)
{
    struct deadline next = DEADLINE_NEVER;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        const struct sam_socket *socket = &schedule->sockets[i];
        if (socket->need == SOCKET_URGENT) {
            *slot = i;
            return DEADLINE_NOW;
        }
        if (socket->need == SOCKET_ROUTINE && !has_card && socket->due.ns < next.ns) {
            *slot = i;
            next = socket->due;
        }
    }
    return deadline_later(next, schedule->routine_resumes);
}

#include "ifdhandler/sam_schedule.h"

#include <string.h>

enum {
    FIRST_ROUTINE_MS = 1000,
    LAST_ROUTINE_MS = 60000,
    AFTER_TAP_MS = 60000,
    // From one trial's start to the next's, so that a tap's notification gets in between.
    BETWEEN_TRIALS_MS = 400,

    FIRST_RETRY_MS = 500,
    // A sign may be false, as some sockets always claim a SAM. So it is good for two retries.
    LAST_RETRY_ON_A_SIGN_MS = 1000,
    LAST_RETRY_MS = 3000,
    // How long a retry waits for a card to leave.
    GAP_MS = 2000,
};

void sam_schedule_init(struct sam_schedule *schedule)
{
    *schedule = (struct sam_schedule){0};
    pthread_mutex_init(&schedule->lock, NULL);
}

void sam_schedule_destroy(struct sam_schedule *schedule)
{
    pthread_mutex_destroy(&schedule->lock);
}

void sam_schedule_forget(struct sam_schedule *schedule)
{
    pthread_mutex_lock(&schedule->lock);
    memset(schedule->sockets, 0, sizeof schedule->sockets);
    pthread_mutex_unlock(&schedule->lock);
}

void sam_schedule_set(struct sam_schedule *schedule, unsigned slot, enum sam_need need,
                      struct deadline now)
{
    pthread_mutex_lock(&schedule->lock);
    struct sam_socket *socket = &schedule->sockets[slot];
    socket->need = need == SOCKET_ROUTINE && socket->has_held_sam ? SOCKET_WANTED : need;
    bool is_wanted = socket->need == SOCKET_WANTED;
    socket->interval_ms = is_wanted ? FIRST_RETRY_MS : FIRST_ROUTINE_MS;
    socket->due = is_wanted ? DEADLINE_NOW : deadline_plus_ms(now, FIRST_ROUTINE_MS);
    pthread_mutex_unlock(&schedule->lock);
}

bool sam_schedule_is_ejected(struct sam_schedule *schedule, unsigned slot)
{
    pthread_mutex_lock(&schedule->lock);
    bool is_ejected = schedule->sockets[slot].need == SOCKET_EJECTED;
    pthread_mutex_unlock(&schedule->lock);
    return is_ejected;
}

void sam_schedule_note_tap(struct sam_schedule *schedule, struct deadline now)
{
    pthread_mutex_lock(&schedule->lock);
    schedule->routine_resumes = deadline_plus_ms(now, AFTER_TAP_MS);
    pthread_mutex_unlock(&schedule->lock);
}

void sam_schedule_note_trial(struct sam_schedule *schedule, unsigned slot, struct deadline now)
{
    pthread_mutex_lock(&schedule->lock);
    struct sam_socket *socket = &schedule->sockets[slot];
    if (!socket->has_held_sam && socket->interval_ms > LAST_RETRY_ON_A_SIGN_MS)
        socket->need = SOCKET_ROUTINE;
    unsigned last_ms = socket->need == SOCKET_WANTED ? LAST_RETRY_MS : LAST_ROUTINE_MS;
    socket->due = deadline_plus_ms(now, socket->interval_ms);
    socket->interval_ms = 2 * socket->interval_ms < last_ms ? 2 * socket->interval_ms : last_ms;
    schedule->routine_resumes =
        deadline_later(schedule->routine_resumes, deadline_plus_ms(now, BETWEEN_TRIALS_MS));
    pthread_mutex_unlock(&schedule->lock);
}

void sam_schedule_note_sam(struct sam_schedule *schedule, unsigned slot)
{
    pthread_mutex_lock(&schedule->lock);
    schedule->sockets[slot] = (struct sam_socket){SOCKET_LEFT_ALONE, .has_held_sam = true};
    pthread_mutex_unlock(&schedule->lock);
}

static struct deadline trial_due(const struct sam_schedule *schedule,
                                 const struct sam_socket *socket, bool has_card)
{
    if (socket->need == SOCKET_ROUTINE && !has_card)
        return deadline_later(socket->due, schedule->routine_resumes);
    if (socket->need != SOCKET_WANTED)
        return DEADLINE_NEVER;
    bool is_retry = socket->due.ns != DEADLINE_NOW.ns;
    return is_retry && has_card ? deadline_plus_ms(socket->due, GAP_MS) : socket->due;
}

struct deadline sam_schedule_next(struct sam_schedule *schedule, bool has_card, unsigned *slot)
{
    struct deadline next = DEADLINE_NEVER;
    pthread_mutex_lock(&schedule->lock);
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        struct deadline due = trial_due(schedule, &schedule->sockets[i], has_card);
        if (due.ns < next.ns) {
            next = due;
            *slot = i;
        }
    }
    pthread_mutex_unlock(&schedule->lock);
    return next;
}

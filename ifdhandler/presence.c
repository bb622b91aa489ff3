#include "ifdhandler/presence.h"

void presence_init(struct presence *presence, bool is_for_pcscd)
{
    *presence = (struct presence){.is_for_pcscd = is_for_pcscd};
    pthread_mutex_init(&presence->lock, NULL);
    deadline_init_condition(&presence->changed);
}

void presence_destroy(struct presence *presence)
{
    pthread_cond_destroy(&presence->changed);
    pthread_mutex_destroy(&presence->lock);
}

static bool unlock_with(struct presence *presence, bool answer)
{
    pthread_mutex_unlock(&presence->lock);
    return answer;
}

static bool card_is_in(const struct presence *presence)
{
    return presence->is_for_pcscd ? presence->pcscd.card_is_in : presence->host.card_is_in;
}

static bool shows_card(const struct presence *presence)
{
    return presence->is_for_pcscd ? pcscd_view_shows_card(&presence->pcscd)
                                  : host_view_shows_card(&presence->host, deadline_in_ms(0));
}

static struct deadline wait_ends(const struct presence *presence)
{
    if (presence->is_closed)
        return DEADLINE_NOW;
    return presence->is_for_pcscd ? pcscd_view_wait_ends(&presence->pcscd)
                                  : host_view_wait_ends(&presence->host);
}

static bool step(struct presence *presence, enum host_event event, uintptr_t thread)
{
    struct deadline now = deadline_in_ms(0);
    struct deadline before = wait_ends(presence);
    bool answer = presence->is_for_pcscd ? pcscd_view_step(&presence->pcscd, event, thread, now)
                                         : host_view_step(&presence->host, event, now);
    if (wait_ends(presence).ns < before.ns)
        pthread_cond_broadcast(&presence->changed);
    return answer;
}

void presence_insert(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    step(presence, CARD_INSERTED, EVENT_THREAD);
    pthread_mutex_unlock(&presence->lock);
}

void presence_remove(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    if (card_is_in(presence)) {
        step(presence, CARD_REMOVED, EVENT_THREAD);
        stale_commands_step(&presence->stale, ITS_CARD_LEFT, false);
    }
    pthread_mutex_unlock(&presence->lock);
}

bool presence_card_is_in(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence, card_is_in(presence));
}

bool presence_shows_card(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence, shows_card(presence));
}

bool presence_note_call(struct presence *presence, enum host_event event)
{
    uintptr_t thread = (uintptr_t)pthread_self();
    pthread_mutex_lock(&presence->lock);
    return unlock_with(
        presence, step(presence, event, thread == presence->event_thread ? EVENT_THREAD : thread));
}

void presence_note_event_thread(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->event_thread = (uintptr_t)pthread_self();
    pthread_mutex_unlock(&presence->lock);
}

bool presence_caller_follows_card(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence, presence->event_thread == (uintptr_t)pthread_self() &&
                                     presence->pcscd.event_thread_saw_card);
}

bool presence_caller_awaits_card(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence, presence->event_thread == (uintptr_t)pthread_self() &&
                                     !presence->pcscd.event_thread_saw_card);
}

void presence_wait(struct presence *presence, struct deadline deadline)
{
    presence_note_event_thread(presence);
    pthread_mutex_lock(&presence->lock);
    step(presence, WAIT_BEGUN, EVENT_THREAD);
    for (;;) {
        struct deadline ends = deadline_earlier(deadline, wait_ends(presence));
        if (deadline_passed(ends))
            break;
        deadline_wait(&presence->changed, &presence->lock, ends);
    }
    step(presence, WAIT_ENDED, EVENT_THREAD);
    pthread_mutex_unlock(&presence->lock);
}

void presence_set_closed(struct presence *presence, bool is_closed)
{
    pthread_mutex_lock(&presence->lock);
    presence->is_closed = is_closed;
    pthread_cond_broadcast(&presence->changed);
    pthread_mutex_unlock(&presence->lock);
}

bool presence_is_closed(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence, presence->is_closed);
}

void presence_note_connection(struct presence *presence, enum connection_event event)
{
    pthread_mutex_lock(&presence->lock);
    stale_commands_step(&presence->stale, event, shows_card(presence));
    pthread_mutex_unlock(&presence->lock);
}

bool presence_command_is_stale(struct presence *presence, bool is_t1)
{
    pthread_mutex_lock(&presence->lock);
    return unlock_with(presence,
                       presence->is_for_pcscd && stale_commands_include(&presence->stale, is_t1));
}

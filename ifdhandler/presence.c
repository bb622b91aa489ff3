#include "ifdhandler/presence.h"

enum {
    // A host with no wait function polls, and is sure to have done so once within this.
    HOST_POLL_MS = 500,
};

void presence_init(struct presence *presence)
{
    *presence = (struct presence){0};
    pthread_mutex_init(&presence->lock, NULL);
    deadline_init_condition(&presence->changed);
}

void presence_destroy(struct presence *presence)
{
    pthread_cond_destroy(&presence->changed);
    pthread_mutex_destroy(&presence->lock);
}

static void unlock_and_announce(struct presence *presence)
{
    pthread_cond_broadcast(&presence->changed);
    pthread_mutex_unlock(&presence->lock);
}

void presence_insert(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->card_is_in = true;
    unlock_and_announce(presence);
}

void presence_remove(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    if (presence->card_was_shown) {
        presence->removal = REMOVAL_UNSEEN;
        presence->card_awaits_connection = presence->knows_event_thread;
        presence->t0_is_stale |= presence->t0_is_in_use;
    }
    presence->card_is_in = false;
    presence->card_was_shown = false;
    unlock_and_announce(presence);
}

bool presence_card_is_in(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool is_in = presence->card_is_in;
    pthread_mutex_unlock(&presence->lock);
    return is_in;
}

static bool is_held_back(const struct presence *presence)
{
    return !presence->card_is_in || presence->removal != REMOVAL_NONE;
}

static bool is_visible(const struct presence *presence)
{
    return !is_held_back(presence) && deadline_passed(presence->hidden_until);
}

bool presence_is_visible(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool visible = is_visible(presence);
    presence->card_was_shown |= visible;
    pthread_mutex_unlock(&presence->lock);
    return visible;
}

static bool is_application_thread(const struct presence *presence)
{
    return presence->knows_event_thread && !pthread_equal(presence->event_thread, pthread_self());
}

// A change waits for any write that would undo it.
static bool answer_for_event_thread(const struct presence *presence)
{
    if (presence->has_ghost)
        return true;
    if (presence->event_thread_saw_card)
        return is_visible(presence) || state_writes_pending(&presence->writes, WRITES_PRESENT);
    return is_visible(presence) && !state_writes_pending(&presence->writes, WRITES_ABSENT);
}

bool presence_tell(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool answer = is_visible(presence);
    if (is_application_thread(presence)) {
        if (state_writes_note(&presence->writes, answer ? WRITES_PRESENT : WRITES_ABSENT))
            pthread_cond_broadcast(&presence->changed);
    } else {
        answer = presence->event_thread_saw_card = answer_for_event_thread(presence);
        if (answer && is_held_back(presence))
            presence->removal = REMOVAL_UNSEEN;
    }
    presence->card_was_shown |= answer && !is_held_back(presence);

    if (!presence->host_waits && presence->removal != REMOVAL_NONE) {
        presence->removal = REMOVAL_NONE;
        presence->hidden_until = deadline_in_ms(HOST_POLL_MS);
    }
    pthread_mutex_unlock(&presence->lock);
    return answer;
}

void presence_note_call(struct presence *presence, enum state_write follows)
{
    pthread_mutex_lock(&presence->lock);
    if (is_application_thread(presence)) {
        presence->has_ghost |= follows == WRITES_PRESENT && !presence->event_thread_saw_card;
        if (state_writes_note(&presence->writes, follows) || presence->has_ghost)
            pthread_cond_broadcast(&presence->changed);
    }
    pthread_mutex_unlock(&presence->lock);
}

void presence_note_connection(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    if (is_visible(presence))
        presence->card_awaits_connection = presence->t0_is_stale = presence->t0_is_in_use = false;
    pthread_mutex_unlock(&presence->lock);
}

void presence_note_t0_use(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->t0_is_in_use = true;
    presence->t0_is_stale |= is_held_back(presence);
    pthread_mutex_unlock(&presence->lock);
}

bool presence_command_is_stale(struct presence *presence, bool is_t1)
{
    pthread_mutex_lock(&presence->lock);
    bool is_stale = presence->card_awaits_connection && (is_t1 || presence->t0_is_stale);
    pthread_mutex_unlock(&presence->lock);
    return is_stale;
}

void presence_expect_waits(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->host_waits = true;
    pthread_mutex_unlock(&presence->lock);
}

static bool can_show_removal(const struct presence *presence)
{
    return presence->removal == REMOVAL_UNSEEN &&
           !state_writes_pending(&presence->writes, WRITES_PRESENT);
}

static bool has_news(const struct presence *presence)
{
    return presence->stop_requested || presence->closed || can_show_removal(presence) ||
           answer_for_event_thread(presence) != presence->event_thread_saw_card;
}

void presence_wait(struct presence *presence, struct deadline deadline)
{
    pthread_mutex_lock(&presence->lock);
    presence->event_thread = pthread_self();
    presence->knows_event_thread = true;
    if (presence->removal == REMOVAL_BEING_SEEN)
        presence->removal = REMOVAL_NONE;
    presence->has_ghost &= !presence->event_thread_saw_card;

    for (;;) {
        struct deadline write_done = state_writes_next_done(&presence->writes);
        if (has_news(presence) || deadline_passed(deadline))
            break;
        deadline_wait(&presence->changed, &presence->lock, deadline_earlier(deadline, write_done));
    }

    presence->stop_requested = false;
    if (can_show_removal(presence))
        presence->removal = REMOVAL_BEING_SEEN;
    pthread_mutex_unlock(&presence->lock);
}

void presence_stop(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->stop_requested = true;
    presence->t0_is_in_use = presence->t0_is_stale = false;
    state_writes_note(&presence->writes, WRITES_NOTHING);
    unlock_and_announce(presence);
}

void presence_set_closed(struct presence *presence, bool closed)
{
    pthread_mutex_lock(&presence->lock);
    presence->closed = closed;
    presence->knows_event_thread = false;
    unlock_and_announce(presence);
}

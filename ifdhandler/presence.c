#include "ifdhandler/presence.h"

enum {
    // Told "absent", an application's thread writes that into pcscd's state without a lock. The
    // next card waits until that is done, or it would be written over.
    STATE_WRITE_MS = 25,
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

bool presence_tell(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool visible = is_visible(presence);
    presence->card_was_shown |= visible;

    if (!presence->knows_event_thread || pthread_equal(presence->event_thread, pthread_self()))
        presence->event_thread_saw_card = visible;
    else if (is_held_back(presence))
        presence->hidden_until = deadline_in_ms(STATE_WRITE_MS);

    if (!presence->host_waits && presence->removal != REMOVAL_NONE) {
        presence->removal = REMOVAL_NONE;
        presence->hidden_until = deadline_in_ms(HOST_POLL_MS);
    }
    pthread_mutex_unlock(&presence->lock);
    return visible;
}

void presence_note_connection(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    if (is_visible(presence))
        presence->card_awaits_connection = false;
    pthread_mutex_unlock(&presence->lock);
}

bool presence_awaits_connection(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool awaits = presence->card_awaits_connection;
    pthread_mutex_unlock(&presence->lock);
    return awaits;
}

void presence_expect_waits(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->host_waits = true;
    pthread_mutex_unlock(&presence->lock);
}

static bool has_news(const struct presence *presence)
{
    return presence->stop_requested || presence->closed || presence->removal == REMOVAL_UNSEEN ||
           is_visible(presence) != presence->event_thread_saw_card;
}

void presence_wait(struct presence *presence, struct deadline deadline)
{
    pthread_mutex_lock(&presence->lock);
    presence->event_thread = pthread_self();
    presence->knows_event_thread = true;
    if (presence->removal == REMOVAL_BEING_SEEN)
        presence->removal = REMOVAL_NONE;

    for (;;) {
        bool was_hidden = !deadline_passed(presence->hidden_until);
        if (has_news(presence) || deadline_passed(deadline))
            break;
        deadline_wait(&presence->changed, &presence->lock,
                      was_hidden ? deadline_earlier(deadline, presence->hidden_until) : deadline);
    }

    presence->stop_requested = false;
    if (presence->removal == REMOVAL_UNSEEN)
        presence->removal = REMOVAL_BEING_SEEN;
    if (presence->dismissal == DISMISSAL_UNSEEN)
        presence->dismissal = DISMISSAL_SEEN;
    pthread_mutex_unlock(&presence->lock);
}

void presence_stop(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->stop_requested = true;
    unlock_and_announce(presence);
}

void presence_note_dismissal(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    presence->dismissal = DISMISSAL_UNSEEN;
    pthread_mutex_unlock(&presence->lock);
}

bool presence_dismissal_was_missed(struct presence *presence)
{
    pthread_mutex_lock(&presence->lock);
    bool missed = presence->dismissal == DISMISSAL_SEEN;
    pthread_mutex_unlock(&presence->lock);
    return missed;
}

void presence_set_closed(struct presence *presence, bool closed)
{
    pthread_mutex_lock(&presence->lock);
    presence->closed = closed;
    presence->knows_event_thread = false;
    presence->dismissal = DISMISSAL_NONE;
    unlock_and_announce(presence);
}

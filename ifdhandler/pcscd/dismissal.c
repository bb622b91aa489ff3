#include "ifdhandler/pcscd/dismissal.h"

enum {
    // The flag is lost within microseconds of a removal. The rest is for a busy machine.
    REMOVAL_IS_RECENT_MS = 10000
};

void dismissal_init(struct dismissal *dismissal)
{
    *dismissal = (struct dismissal){0};
    pthread_mutex_init(&dismissal->lock, NULL);
}

void dismissal_destroy(struct dismissal *dismissal)
{
    pthread_mutex_destroy(&dismissal->lock);
}

void dismissal_forget(struct dismissal *dismissal)
{
    pthread_mutex_lock(&dismissal->lock);
    dismissal->stage = DISMISSAL_NONE;
    pthread_mutex_unlock(&dismissal->lock);
}

void dismissal_note_killable_question(struct dismissal *dismissal)
{
    pthread_mutex_lock(&dismissal->lock);
    dismissal->stage = DISMISSAL_BEGUN;
    dismissal->dismisser = pthread_self();
    pthread_mutex_unlock(&dismissal->lock);
}

bool dismissal_note_stop(struct dismissal *dismissal)
{
    pthread_mutex_lock(&dismissal->lock);
    bool is_dismissal =
        dismissal->stage == DISMISSAL_BEGUN && pthread_equal(dismissal->dismisser, pthread_self());
    if (is_dismissal)
        dismissal->stage = DISMISSAL_SENT;
    pthread_mutex_unlock(&dismissal->lock);
    return is_dismissal;
}

void dismissal_note_presence_told(struct dismissal *dismissal, bool present)
{
    pthread_mutex_lock(&dismissal->lock);
    if (dismissal->told_present && !present)
        dismissal->removal_is_old = deadline_in_ms(REMOVAL_IS_RECENT_MS);
    dismissal->told_present = present;
    pthread_mutex_unlock(&dismissal->lock);
}

void dismissal_note_wait_ended(struct dismissal *dismissal)
{
    pthread_mutex_lock(&dismissal->lock);
    if (dismissal->stage == DISMISSAL_SENT)
        dismissal->stage = DISMISSAL_SEEN;
    pthread_mutex_unlock(&dismissal->lock);
}

bool dismissal_was_missed(struct dismissal *dismissal)
{
    pthread_mutex_lock(&dismissal->lock);
    bool came_back = dismissal->stage == DISMISSAL_SEEN;
    bool missed = came_back && !deadline_passed(dismissal->removal_is_old);
    if (came_back)
        dismissal->stage = DISMISSAL_NONE;
    pthread_mutex_unlock(&dismissal->lock);
    return missed;
}

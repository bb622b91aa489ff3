#include "ifdhandler/startup.h"

enum {
    // Finding and claiming a USB device waits for no reader, and says whether it is ours at all.
    CLAIM_MS = 10000,
    // A coupler that takes longer to tell its slots is far away, and needs a dozen more round
    // trips. Waiting for those would leave no time for its neighbours' slots.
    NEARBY_MS = 80,
};

void startup_init(struct startup *startup)
{
    *startup = (struct startup){0};
    pthread_mutex_init(&startup->lock, NULL);
    deadline_init_condition(&startup->changed);
}

void startup_destroy(struct startup *startup)
{
    pthread_cond_destroy(&startup->changed);
    pthread_mutex_destroy(&startup->lock);
}

void startup_begin(struct startup *startup, const struct bus *bus)
{
    startup->bus = bus;
    startup->budget = open_budget_take();
}

static void unlock_and_announce(struct startup *startup)
{
    pthread_cond_broadcast(&startup->changed);
    pthread_mutex_unlock(&startup->lock);
}

void startup_note_progress(struct startup *startup, enum link_progress progress)
{
    pthread_mutex_lock(&startup->lock);
    if (progress == LINK_COUNTED && startup->progress < LINK_COUNTED)
        startup->is_far = deadline_passed(deadline_plus_ms(startup->budget.began, NEARBY_MS));
    if (progress > startup->progress)
        startup->progress = progress;
    unlock_and_announce(startup);
}

void startup_note_slots(struct startup *startup)
{
    pthread_mutex_lock(&startup->lock);
    startup->has_slots = true;
    unlock_and_announce(startup);
}

void startup_end(struct startup *startup, enum outcome outcome)
{
    pthread_mutex_lock(&startup->lock);
    if (!startup->is_over)
        startup->outcome = outcome;
    startup->is_over = true;
    unlock_and_announce(startup);
}

static struct deadline wait_ends(const struct startup *startup)
{
    const struct open_budget *budget = &startup->budget;
    if (startup->is_over || startup->progress == LINK_MISSING ||
        (startup->is_far && startup->has_slots))
        return DEADLINE_NOW;
    if (startup->progress > LINK_SILENT)
        return budget->ends;
    if (startup->bus->is_hot_plugged)
        return deadline_plus_ms(budget->began, CLAIM_MS);
    return deadline_earlier(budget->ends,
                            deadline_plus_ms(budget->first_answer_due, startup->bus->search_ms));
}

bool startup_is_under_way(struct startup *startup)
{
    pthread_mutex_lock(&startup->lock);
    bool is_under_way = startup->progress >= LINK_HEARD && !deadline_passed(wait_ends(startup));
    pthread_mutex_unlock(&startup->lock);
    return is_under_way;
}

enum outcome startup_await(struct startup *startup)
{
    pthread_mutex_lock(&startup->lock);
    while (!deadline_passed(wait_ends(startup)))
        deadline_wait(&startup->changed, &startup->lock, wait_ends(startup));
    open_budget_spend(&startup->budget, startup->progress < LINK_HEARD);
    enum outcome outcome = startup->outcome;
    pthread_mutex_unlock(&startup->lock);
    // The host would never try again, so the monitor waits for a reader that is not there.
    return outcome == OUTCOME_LINK_LOST ? OUTCOME_OK : outcome;
}

const char *startup_hold_up(struct startup *startup)
{
    pthread_mutex_lock(&startup->lock);
    enum link_progress progress = startup->progress;
    pthread_mutex_unlock(&startup->lock);
    if (startup->is_over)
        return NULL;
    if (progress < LINK_HEARD)
        return startup->bus->silence_remedy;
    if (progress < LINK_OPEN)
        return "the reader has yet to say which model it is: check its power and its cable";
    if (progress < LINK_IN_STEP)
        return "the reader is there, but has answered no CCID command yet: unless it is set to "
               "start slowly, power it off and on";
    return "the reader answers status requests, but has yet to answer the driver's escapes: if "
           "that lasts, power it off and on";
}

#include "ifdhandler/turn.h"

static const unsigned all_slots = (1U << LINK_MAX_SLOTS) - 1;

static bool is_free(const struct reader *reader, unsigned wanted)
{
    unsigned busy_count = 0;
    for (unsigned rest = reader->busy_slots; rest != 0; rest >>= 1)
        busy_count += rest & 1;
    return busy_count == 0 ||
           (!(reader->busy_slots & wanted) && busy_count < reader->parallel_slots);
}

static bool take(struct reader *reader, unsigned wanted, bool needs_link)
{
    pthread_mutex_lock(&reader->lock);
    while ((reader->online || !needs_link) && !is_free(reader, wanted))
        pthread_cond_wait(&reader->turn_ended, &reader->lock);
    unsigned existing = (1U << reader->description.slot_count) - 1;
    bool taken = !needs_link || (reader->online && wanted & existing);
    if (taken)
        reader->busy_slots |= wanted;
    pthread_mutex_unlock(&reader->lock);
    return taken;
}

static void end(struct reader *reader, unsigned held)
{
    pthread_mutex_lock(&reader->lock);
    reader->busy_slots &= ~held;
    pthread_cond_broadcast(&reader->turn_ended);
    pthread_mutex_unlock(&reader->lock);
}

bool turn_is_taken(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    bool taken = reader->busy_slots != 0;
    pthread_mutex_unlock(&reader->lock);
    return taken;
}

bool turn_take(struct slot *slot)
{
    return take(slot->reader, 1U << slot->number, true);
}

void turn_end(struct slot *slot)
{
    end(slot->reader, 1U << slot->number);
}

bool turn_take_whole(struct reader *reader)
{
    return take(reader, all_slots, true);
}

void turn_take_whole_regardless(struct reader *reader)
{
    take(reader, all_slots, false);
}

void turn_end_whole(struct reader *reader)
{
    end(reader, all_slots);
}

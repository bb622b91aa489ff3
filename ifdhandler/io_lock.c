#include "ifdhandler/io_lock.h"

#include <stddef.h>

static const unsigned all_slots = ~0U;

struct io_waiter {
    unsigned wanted;
    struct io_waiter *next;
};

void io_lock_init(struct io_lock *lock)
{
    *lock = (struct io_lock){0};
    pthread_mutex_init(&lock->mutex, NULL);
    pthread_cond_init(&lock->changed, NULL);
}

void io_lock_destroy(struct io_lock *lock)
{
    pthread_cond_destroy(&lock->changed);
    pthread_mutex_destroy(&lock->mutex);
}

static void unlock_and_announce(struct io_lock *lock)
{
    pthread_cond_broadcast(&lock->changed);
    pthread_mutex_unlock(&lock->mutex);
}

void io_lock_set_online(struct io_lock *lock, unsigned slot_count, unsigned parallel_slots)
{
    pthread_mutex_lock(&lock->mutex);
    lock->slot_count = slot_count;
    lock->parallel_slots = parallel_slots;
    unlock_and_announce(lock);
}

void io_lock_set_offline(struct io_lock *lock)
{
    io_lock_set_online(lock, 0, 0);
}

bool io_lock_is_online(struct io_lock *lock)
{
    pthread_mutex_lock(&lock->mutex);
    bool online = lock->slot_count > 0;
    pthread_mutex_unlock(&lock->mutex);
    return online;
}

// Waiters further ahead count as holders, so that nobody overtakes to their cost.
static bool is_free_for(const struct io_lock *lock, const struct io_waiter *waiter)
{
    unsigned taken = lock->held;
    for (const struct io_waiter *ahead = lock->queue; ahead != NULL && ahead != waiter;
         ahead = ahead->next)
        taken |= ahead->wanted;
    return taken == 0 || (!(taken & waiter->wanted) &&
                          (unsigned)__builtin_popcount(taken) < lock->parallel_slots);
}

static struct io_waiter **place_of(struct io_lock *lock, const struct io_waiter *waiter)
{
    struct io_waiter **place = &lock->queue;
    while (*place != waiter)
        place = &(*place)->next;
    return place;
}

static bool has_any_of(const struct io_lock *lock, unsigned slots)
{
    return slots & ((1U << lock->slot_count) - 1);
}

static bool take(struct io_lock *lock, unsigned wanted, bool is_monitor)
{
    struct io_waiter waiter = {.wanted = wanted};
    pthread_mutex_lock(&lock->mutex);
    // In the queue, the monitor would make every slot of a parallel reader wait for the slowest.
    bool queues = !is_monitor || lock->parallel_slots <= 1;
    if (queues)
        *place_of(lock, NULL) = &waiter;
    while ((is_monitor || has_any_of(lock, wanted)) && !is_free_for(lock, &waiter))
        pthread_cond_wait(&lock->changed, &lock->mutex);
    if (queues)
        *place_of(lock, &waiter) = waiter.next;

    bool taken = is_monitor || has_any_of(lock, wanted);
    if (taken)
        lock->held |= wanted;
    else
        pthread_cond_broadcast(&lock->changed);
    pthread_mutex_unlock(&lock->mutex);
    return taken;
}

static void release(struct io_lock *lock, unsigned slots)
{
    pthread_mutex_lock(&lock->mutex);
    lock->held &= ~slots;
    unlock_and_announce(lock);
}

bool io_lock_take_slot(struct io_lock *lock, unsigned slot)
{
    return take(lock, 1U << slot, false);
}

void io_lock_release_slot(struct io_lock *lock, unsigned slot)
{
    release(lock, 1U << slot);
}

bool io_lock_take_all(struct io_lock *lock)
{
    return take(lock, all_slots, false);
}

void io_lock_take_all_for_monitor(struct io_lock *lock)
{
    take(lock, all_slots, true);
}

void io_lock_release_all(struct io_lock *lock)
{
    release(lock, all_slots);
}

bool io_lock_is_held(struct io_lock *lock)
{
    pthread_mutex_lock(&lock->mutex);
    bool held = lock->held != 0;
    pthread_mutex_unlock(&lock->mutex);
    return held;
}

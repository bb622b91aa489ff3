// The right to do I/O on a reader. Slots take it in the order in which they asked, as many at once
// as the reader can serve. It also knows whether there is a reader to do I/O on.
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct io_lock {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    unsigned slot_count; // 0 while the reader is away
    unsigned parallel_slots;
    unsigned held; // a bit for each slot
    struct io_waiter *queue;
};

void io_lock_init(struct io_lock *lock);
void io_lock_destroy(struct io_lock *lock);

void io_lock_set_online(struct io_lock *lock, unsigned slot_count, unsigned parallel_slots);
// Turns all waiters but the monitor away.
void io_lock_set_offline(struct io_lock *lock);
bool io_lock_is_online(struct io_lock *lock);

// False, with nothing taken, if the reader is away or lacks this slot.
bool io_lock_take_slot(struct io_lock *lock, unsigned slot);
void io_lock_release_slot(struct io_lock *lock, unsigned slot);

bool io_lock_take_all(struct io_lock *lock);
// The monitor also works on a reader that is away.
void io_lock_take_all_for_monitor(struct io_lock *lock);
void io_lock_release_all(struct io_lock *lock);

bool io_lock_is_held(struct io_lock *lock);

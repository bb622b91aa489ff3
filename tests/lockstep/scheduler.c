#include "tests/lockstep/scheduler.h"

#include <errno.h>
#include <glib.h>
#include <pthread.h>
#include <semaphore.h>

enum {
    MOST_THREADS = 128,
    // At a microsecond for each look at the clock, this is a second without any wait.
    MOST_LOOKS_AT_THE_CLOCK = 1000000,
};

struct thread {
    pthread_t id;
    sem_t turn;
    void *(*run)(void *context);
    void (*run_without_result)(void *context);
    void *context;
    bool has_ended;

    int64_t wakes_at;
    bool (*is_ready)(void *context);
    void *ready_context;
    const pthread_cond_t *condition;
};

struct timer {
    int64_t due;
    guint id;
    guint interval_ms;
    GSourceFunc repeat;
    void (*action)(void *context);
    void *context;
};

STAND_IN(clock_gettime);
STAND_IN(pthread_create);
STAND_IN(pthread_join);
STAND_IN(pthread_cond_wait);
STAND_IN(pthread_cond_timedwait);
STAND_IN(pthread_cond_broadcast);
STAND_IN(g_get_monotonic_time);
STAND_IN(g_timeout_add);
STAND_IN(g_source_remove);
ORIGINAL(pthread_create);

static int64_t clock_us = MS(1000000);
static unsigned looks_at_the_clock;
static struct thread threads[MOST_THREADS];
static size_t thread_count = 1;
static struct thread *current = threads;
static GList *timers;
static struct timer *firing;

int64_t now(void)
{
    return clock_us;
}

static int is_due_later(const void *left, const void *right)
{
    return ((const struct timer *)left)->due >= ((const struct timer *)right)->due ? 1 : -1;
}

static guint add_timer(struct timer timer)
{
    static guint last_id;
    timer.id = timer.id != 0 ? timer.id : ++last_id;
    timers = g_list_insert_sorted(timers, g_memdup2(&timer, sizeof timer), is_due_later);
    return timer.id;
}

void call_at(int64_t time, void (*action)(void *context), void *context)
{
    add_timer((struct timer){.due = time, .action = action, .context = context});
}

guint __wrap_g_timeout_add(guint interval, GSourceFunc function, gpointer data)
{
    return add_timer((struct timer){.due = clock_us + MS(interval),
                                    .interval_ms = interval,
                                    .repeat = function,
                                    .context = data});
}

gboolean __wrap_g_source_remove(guint tag)
{
    if (firing != NULL && firing->id == tag)
        firing->id = 0;
    for (GList *item = timers; item != NULL; item = item->next) {
        if (((struct timer *)item->data)->id == tag) {
            g_free(item->data);
            timers = g_list_delete_link(timers, item);
            break;
        }
    }
    return true;
}

static int64_t next_timer_due(void)
{
    return timers != NULL ? ((struct timer *)timers->data)->due : FOR_EVER;
}

static void fire_next_timer(void)
{
    g_autofree struct timer *timer = firing = timers->data;
    timers = g_list_delete_link(timers, timers);
    if (timer->action != NULL)
        timer->action(timer->context);
    if (timer->repeat != NULL && timer->repeat(timer->context) && timer->id != 0) {
        timer->due += MS(timer->interval_ms);
        add_timer(*timer);
    }
    firing = NULL;
}

static bool can_run(const struct thread *thread)
{
    return !thread->has_ended &&
           (thread->wakes_at <= clock_us ||
            (thread->is_ready != NULL && thread->is_ready(thread->ready_context)));
}

// In turns, so that no thread starves.
static struct thread *next_to_run(void)
{
    for (;;) {
        while (next_timer_due() <= clock_us)
            fire_next_timer();
        int64_t next = next_timer_due();
        for (size_t i = 1; i <= thread_count; i++) {
            struct thread *thread = &threads[((size_t)(current - threads) + i) % thread_count];
            if (can_run(thread))
                return thread;
            if (!thread->has_ended)
                next = MIN(next, thread->wakes_at);
        }
        if (next == FOR_EVER)
            ck_abort_msg("every thread waits for ever");
        clock_us = next;
        looks_at_the_clock = 0;
    }
}

static void give_way(void)
{
    struct thread *self = current;
    current = next_to_run();
    if (current == self)
        return;
    bool has_ended = self->has_ended;
    sem_post(&current->turn);
    while (!has_ended && sem_wait(&self->turn) != 0)
        continue;
}

bool wait_until(int64_t time, bool (*is_ready)(void *context), void *context)
{
    current->wakes_at = time;
    current->is_ready = is_ready;
    current->ready_context = context;
    give_way();
    return is_ready != NULL && is_ready(context);
}

void pause_for(int64_t length)
{
    wait_until(clock_us + length, NULL, NULL);
}

static void *run_in_turn(void *context)
{
    struct thread *self = context;
    while (sem_wait(&self->turn) != 0)
        continue;
    if (self->run != NULL)
        self->run(self->context);
    else
        self->run_without_result(self->context);
    self->has_ended = true;
    give_way();
    return NULL;
}

static pthread_t add_thread(struct thread added)
{
    ck_assert_uint_lt(thread_count, MOST_THREADS);
    if (thread_count == 1)
        sem_init(&threads[0].turn, 0, 0);
    struct thread *thread = &threads[thread_count++];
    *thread = added;
    sem_init(&thread->turn, 0, 0);
    ck_assert_int_eq(__real_pthread_create(&thread->id, NULL, run_in_turn, thread), 0);
    return thread->id;
}

void start_thread(void (*run)(void *context), void *context)
{
    add_thread((struct thread){.run_without_result = run, .context = context});
}

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *context)
{
    (void)attributes;
    *thread = add_thread((struct thread){.run = run, .context = context});
    return 0;
}

static bool has_ended(void *thread)
{
    return ((struct thread *)thread)->has_ended;
}

int __wrap_pthread_join(pthread_t thread, void **result)
{
    (void)result;
    for (size_t i = 1; i < thread_count; i++)
        if (pthread_equal(threads[i].id, thread))
            wait_until(FOR_EVER, has_ended, &threads[i]);
    return 0;
}

static bool is_signalled(void *thread)
{
    return ((struct thread *)thread)->condition == NULL;
}

static int await_signal(const pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t time)
{
    struct thread *self = current;
    self->condition = condition;
    pthread_mutex_unlock(mutex);
    bool was_signalled = wait_until(time, is_signalled, self);
    self->condition = NULL;
    pthread_mutex_lock(mutex);
    return was_signalled ? 0 : ETIMEDOUT;
}

int __wrap_pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    return await_signal(condition, mutex, FOR_EVER);
}

int __wrap_pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                  const struct timespec *until)
{
    return await_signal(condition, mutex, MS(until->tv_sec * 1000) + (until->tv_nsec + 999) / 1000);
}

int __wrap_pthread_cond_broadcast(pthread_cond_t *condition)
{
    for (size_t i = 0; i < thread_count; i++)
        if (threads[i].condition == condition)
            threads[i].condition = NULL;
    return 0;
}

gint64 __wrap_g_get_monotonic_time(void)
{
    return clock_us;
}

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
    (void)clock;
    if (looks_at_the_clock++ == MOST_LOOKS_AT_THE_CLOCK)
        ck_abort_msg("a thread spins");
    clock_us++;
    *time = (struct timespec){clock_us / MS(1000), clock_us % MS(1000) * 1000};
    return 0;
}

#include "support/deadline.h"

#include <limits.h>
#include <poll.h>
#include <time.h>

enum {
    NS_PER_MS = 1000000,
    NS_PER_S = 1000000000,
};

static int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

struct deadline deadline_in_ms(unsigned ms)
{
    return (struct deadline){now_ns() + (int64_t)ms * NS_PER_MS};
}

struct deadline deadline_earlier(struct deadline left, struct deadline right)
{
    return left.ns < right.ns ? left : right;
}

struct deadline deadline_later(struct deadline left, struct deadline right)
{
    return left.ns > right.ns ? left : right;
}

struct deadline deadline_plus_ms(struct deadline deadline, unsigned ms)
{
    if (deadline.ns == DEADLINE_NEVER.ns)
        return deadline;
    return (struct deadline){deadline.ns + (int64_t)ms * NS_PER_MS};
}

bool deadline_passed(struct deadline deadline)
{
    return deadline.ns <= now_ns();
}

int deadline_remaining_ms(struct deadline deadline)
{
    if (deadline.ns == DEADLINE_NEVER.ns)
        return -1;
    int64_t ms = (deadline.ns - now_ns() + NS_PER_MS - 1) / NS_PER_MS;
    if (ms < 0)
        return 0;
    return ms > INT_MAX ? INT_MAX : (int)ms;
}

void deadline_sleep(struct deadline deadline)
{
    while (!deadline_passed(deadline))
        poll(NULL, 0, deadline_remaining_ms(deadline));
}

static struct timespec timespec_of(int64_t ns)
{
    return (struct timespec){.tv_sec = (time_t)(ns / NS_PER_S), .tv_nsec = (long)(ns % NS_PER_S)};
}

#ifdef __APPLE__

// A condition cannot be given a clock here, but it can wait for a length of time.
void deadline_init_condition(pthread_cond_t *condition)
{
    pthread_cond_init(condition, NULL);
}

static void wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, struct deadline deadline)
{
    struct timespec length = timespec_of((int64_t)deadline_remaining_ms(deadline) * NS_PER_MS);
    pthread_cond_timedwait_relative_np(condition, mutex, &length);
}

#else

void deadline_init_condition(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

static void wait_until(pthread_cond_t *condition, pthread_mutex_t *mutex, struct deadline deadline)
{
    struct timespec until = timespec_of(deadline.ns);
    pthread_cond_timedwait(condition, mutex, &until);
}

#endif

void deadline_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, struct deadline deadline)
{
    if (deadline.ns == DEADLINE_NEVER.ns)
        pthread_cond_wait(condition, mutex);
    else
        wait_until(condition, mutex, deadline);
}

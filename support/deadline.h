// Points in time, on a clock that setting the date does not move.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct deadline {
    int64_t ns;
};

#define DEADLINE_NOW ((struct deadline){0})
#define DEADLINE_NEVER ((struct deadline){INT64_MAX})

struct deadline deadline_in_ms(unsigned ms);
struct deadline deadline_earlier(struct deadline left, struct deadline right);
struct deadline deadline_later(struct deadline left, struct deadline right);
struct deadline deadline_plus_ms(struct deadline deadline, unsigned ms);
bool deadline_passed(struct deadline deadline);
// As poll() wants it: rounded up, and -1 for never.
int deadline_remaining_ms(struct deadline deadline);
void deadline_sleep(struct deadline deadline);

// A condition variable that deadline_wait() can be used on.
void deadline_init_condition(pthread_cond_t *condition);
void deadline_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, struct deadline deadline);

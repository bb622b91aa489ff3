// Threads that run one at a time, on a clock that moves only when all of them wait. So a time-out
// costs nothing, and every run repeats exactly. lockstep.am links this in place of the C library's
// threads and clock, and of GLib's timers.
#pragma once

#include <check.h>
#include <stdbool.h>
#include <stdint.h>

#undef fail // a macro of Check, and a function of the simulator

#define FOR_EVER INT64_MAX
#define MS(count) ((int64_t)(count)*1000)

// The linker's names for what takes a function's place, and for the function itself.
#define STAND_IN(name) __attribute__((visibility("default"))) __typeof__(name) __wrap_##name
#define ORIGINAL(name) __typeof__(name) __real_##name

// In microseconds.
int64_t now(void);
// False if the time came first. `is_ready` may be NULL.
bool wait_until(int64_t time, bool (*is_ready)(void *context), void *context);
void pause_for(int64_t length);
void call_at(int64_t time, void (*action)(void *context), void *context);
void start_thread(void (*run)(void *context), void *context);

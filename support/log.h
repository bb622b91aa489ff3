// One reader's lines in the host's log.
#pragma once

#include <pthread.h>

#include "support/bytes.h"
#include "support/deadline.h"

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_TRACE,
};

struct log {
    char subject[160];
    // Lines up to this level show whatever the host's own level is.
    _Atomic enum log_level level;
    pthread_mutex_t lock;
    struct recent_error {
        uint32_t hash;
        struct deadline quiet_until;
    } recent[16];
    unsigned oldest;
};

void log_init(struct log *log, const char *subject);
void log_destroy(struct log *log);

// Says what happened and what to do. The same line is not repeated within the hour.
void log_error(struct log *log, const char *format, ...) PRINTF_LIKE(2);
void log_info(struct log *log, const char *format, ...) PRINTF_LIKE(2);
void log_debug(struct log *log, const char *format, ...) PRINTF_LIKE(2);

// Which bytes of a payload are known to hold no key or PIN. The zero value shows none.
struct disclosure {
    size_t first;
    size_t last;
};

#define DISCLOSE_ALL ((struct disclosure){.first = SIZE_MAX})

// One message on the wire; `direction` is '>' towards the reader and '<' from it.
void log_trace(struct log *log, char direction, struct bytes header, struct bytes payload,
               struct disclosure disclosure);

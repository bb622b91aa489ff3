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

enum {
    LOG_LAST_ERROR_SIZE = 256
};

struct log {
    char subject[160];
    // Lines up to this level show whatever the host's own level is.
    _Atomic enum log_level level;
    // If set, takes the lines up to `level`, without the subject, and the host gets no line.
    void (*sink)(void *context, const char *line);
    void *sink_context;
    pthread_mutex_t lock;
    struct recent_error {
        uint32_t hash;
        struct deadline quiet_until;
    } recent[16];
    unsigned oldest;
    char last_error[LOG_LAST_ERROR_SIZE];
};

void log_init(struct log *log, const char *subject);
void log_init_with_sink(struct log *log, void (*sink)(void *context, const char *line),
                        void *context);
void log_destroy(struct log *log);

// Says what happened and what to do. The same line is not repeated within the hour.
void log_error(struct log *log, const char *format, ...) PRINTF_LIKE(2);
// The cause of a failure that is nobody's fault: an info line that counts as the last error.
void log_cause(struct log *log, const char *message);
void log_info(struct log *log, const char *format, ...) PRINTF_LIKE(2);
void log_debug(struct log *log, const char *format, ...) PRINTF_LIKE(2);
// The last error since this was last called, repeats included. False if there was none.
bool log_take_last_error(struct log *log, char text[LOG_LAST_ERROR_SIZE]);

// Which bytes of a payload are known to hold no key or PIN. The zero value shows none.
struct disclosure {
    size_t first;
    size_t last;
};

#define DISCLOSE_ALL ((struct disclosure){.first = SIZE_MAX})

// One message on the wire; `direction` is '>' towards the reader and '<' from it.
void log_trace(struct log *log, char direction, struct bytes header, struct bytes payload,
               struct disclosure disclosure);

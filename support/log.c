#include "support/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>
#ifdef __APPLE__
#include <os/log.h>
#endif

#include "support/text.h"

// pcscd exports this. Under other hosts it is null, and lines go to the system's log.
extern void log_msg(int priority, const char *format, ...) PRINTF_LIKE(2)
    __attribute__((weak, visibility("default")));

enum {
    LINE_SIZE = 1024,
    QUIET_MS = 60 * 60 * 1000,
    TRACED_BYTES = 272,
};

static const struct {
    int pcscd;
    int syslog;
} priorities[] = {
    [LOG_LEVEL_ERROR] = {2, LOG_ERR},
    [LOG_LEVEL_INFO] = {1, LOG_INFO},
    [LOG_LEVEL_DEBUG] = {0, LOG_DEBUG},
};

void log_init(struct log *log, const char *subject)
{
    *log = (struct log){.level = LOG_LEVEL_ERROR};
    text_from_ascii(log->subject, sizeof log->subject, bytes_of_text(subject));
    pthread_mutex_init(&log->lock, NULL);
}

void log_init_with_sink(struct log *log, void (*sink)(void *context, const char *line),
                        void *context)
{
    log_init(log, "");
    log->sink = sink;
    log->sink_context = context;
}

void log_destroy(struct log *log)
{
    pthread_mutex_destroy(&log->lock);
}

static void write_to_system_log(enum log_level level, const char *subject, const char *line)
{
#ifdef __APPLE__
    // macOS shows "<private>" for any text that is not marked as public.
    os_log_with_type(OS_LOG_DEFAULT,
                     level == LOG_LEVEL_ERROR ? OS_LOG_TYPE_ERROR : OS_LOG_TYPE_DEBUG,
                     "ifd-coupler: %{public}s: %{public}s", subject, line);
#else
    syslog(priorities[level].syslog, "ifd-coupler: %s: %s", subject, line);
#endif
}

static void emit(const struct log *log, enum log_level level, const char *message)
{
    // Names from users and readers must not start a new line or steer a terminal.
    char line[LINE_SIZE];
    text_from_ascii(line, sizeof line, bytes_of_text(message));

    if (log->sink != NULL) {
        if (level <= log->level)
            log->sink(log->sink_context, line);
        return;
    }
    enum log_level shown_as = level <= log->level ? LOG_LEVEL_ERROR : level;
    if (log_msg != NULL)
        log_msg(priorities[shown_as].pcscd, "ifd-coupler: %s: %s", log->subject, line);
    else
        write_to_system_log(shown_as, log->subject, line);
}

static void keep_as_last_error(struct log *log, const char *message)
{
    pthread_mutex_lock(&log->lock);
    text_from_ascii(log->last_error, sizeof log->last_error, bytes_of_text(message));
    pthread_mutex_unlock(&log->lock);
}

static bool is_repeat(struct log *log, const char *message)
{
    uint32_t hash = 0;
    for (const char *character = message; *character != '\0'; character++)
        hash = hash * 31 + (uint8_t)*character;

    bool repeat = false;
    pthread_mutex_lock(&log->lock);
    for (size_t i = 0; i < COUNT_OF(log->recent); i++)
        repeat |= log->recent[i].hash == hash && !deadline_passed(log->recent[i].quiet_until);
    if (!repeat) {
        log->recent[log->oldest] = (struct recent_error){hash, deadline_in_ms(QUIET_MS)};
        log->oldest = (log->oldest + 1) % (unsigned)COUNT_OF(log->recent);
    }
    pthread_mutex_unlock(&log->lock);
    return repeat;
}

__attribute__((format(printf, 3, 0))) static void
format_and_emit(struct log *log, enum log_level level, const char *format, va_list arguments)
{
    char message[LINE_SIZE];
    vsnprintf(message, sizeof message, format, arguments);
    if (level == LOG_LEVEL_ERROR)
        keep_as_last_error(log, message);
    if (level == LOG_LEVEL_ERROR && is_repeat(log, message))
        level = LOG_LEVEL_DEBUG;
    emit(log, level, message);
}

void log_error(struct log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_and_emit(log, LOG_LEVEL_ERROR, format, arguments);
    va_end(arguments);
}

void log_cause(struct log *log, const char *message)
{
    keep_as_last_error(log, message);
    emit(log, LOG_LEVEL_INFO, message);
}

void log_info(struct log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_and_emit(log, LOG_LEVEL_INFO, format, arguments);
    va_end(arguments);
}

void log_debug(struct log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_and_emit(log, LOG_LEVEL_DEBUG, format, arguments);
    va_end(arguments);
}

bool log_take_last_error(struct log *log, char text[LOG_LAST_ERROR_SIZE])
{
    pthread_mutex_lock(&log->lock);
    bool has_one = log->last_error[0] != '\0';
    if (has_one)
        memcpy(text, log->last_error, sizeof log->last_error);
    log->last_error[0] = '\0';
    pthread_mutex_unlock(&log->lock);
    return has_one;
}

void log_trace(struct log *log, char direction, struct bytes header, struct bytes payload,
               struct disclosure disclosure)
{
    if (log->level < LOG_LEVEL_TRACE)
        return;

    char head[64];
    char body[3 * TRACED_BYTES];
    struct bytes traced = bytes_first(payload, TRACED_BYTES);
    text_from_hex(head, sizeof head, header);
    text_from_hex(body, sizeof body, traced);
    for (size_t i = disclosure.first; i < traced.size && i + disclosure.last < payload.size; i++)
        memset(&body[3 * i], '*', 2);

    char message[LINE_SIZE];
    snprintf(message, sizeof message, "%c %s%s%s%s", direction, head, traced.size > 0 ? " | " : "",
             body, traced.size < payload.size ? " ..." : "");
    emit(log, LOG_LEVEL_TRACE, message);
}

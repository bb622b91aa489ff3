#include "tools/couplerctl/driver_log.h"

#include <glib.h>
#include <string.h>

#define SUBJECT "couplerctl"

enum {
    PCSCD_ERROR = 2
};

static GQueue lines = G_QUEUE_INIT;

// The driver logs through a function of this name if its host has one, as pcscd does.
void log_msg(int priority, const char *format, ...) PRINTF_LIKE(2);

void log_msg(int priority, const char *format, ...)
{
    va_list rest;
    va_start(rest, format);
    g_autofree char *line = g_strdup_vprintf(format, rest);
    va_end(rest);
    const char *subject = strstr(line, SUBJECT ": ");
    if (priority >= PCSCD_ERROR && subject != NULL)
        g_queue_push_tail(&lines, g_strdup(subject + strlen(SUBJECT ": ")));
}

void driver_log_init(struct log *log)
{
    log_init(log, SUBJECT);
}

char *driver_log_take(void)
{
    return g_queue_pop_head(&lines);
}

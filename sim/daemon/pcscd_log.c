#include "sim/daemon/pcscd_log.h"

#include <glib-unix.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// pcscd calls it an error when an event comes just as a client stops waiting for one.
#define FALSE_ALARM "Can't remove client"

static GThread *copier;

static void *copy_lines(void *log)
{
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, log) > 0)
        if (strstr(line, FALSE_ALARM) == NULL)
            fputs(line, stderr);
    free(line);
    fclose(log);
    return NULL;
}

int pcscd_log_open(GError **error)
{
    int ends[2];
    if (!g_unix_open_pipe(ends, FD_CLOEXEC, error))
        return -1;
    copier = g_thread_new("pcscd log", copy_lines, fdopen(ends[0], "r"));
    return ends[1];
}

void pcscd_log_close(void)
{
    if (copier != NULL)
        g_thread_join(g_steal_pointer(&copier));
}

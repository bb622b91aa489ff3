#include "sim/core/trace.h"

#include <errno.h>
#include <stdio.h>

#include "support/text.h"

static FILE *file;
static gint64 start;

bool trace_open(const char *path, GError **error)
{
    file = fopen(path, "we");
    start = g_get_monotonic_time();
    return file != NULL || fail(error, "cannot write %s: %s", path, g_strerror(errno));
}

void trace_close(void)
{
    if (file != NULL)
        fclose(file);
    file = NULL;
}

void trace(const struct sim_reader *reader, char direction, struct bytes message)
{
    if (file == NULL)
        return;
    g_autofree char *hex = g_malloc(3 * message.size + 1);
    text_from_hex(hex, 3 * message.size + 1, message);
    gint64 elapsed = g_get_monotonic_time() - start;
    fprintf(file, "%" G_GINT64_FORMAT ".%06d %u %c %s\n", elapsed / G_USEC_PER_SEC,
            (int)(elapsed % G_USEC_PER_SEC), reader->index, direction, hex);
    fflush(file);
}

#include "sim/core/trace.h"

#include "sim/core/hex_text.h"
#include "sim/core/record_file.h"

static struct record_file file;
static gint64 start;

bool trace_open(const char *path, GError **error)
{
    start = g_get_monotonic_time();
    return record_file_open(&file, path, error);
}

bool trace_close(void)
{
    return record_file_close(&file);
}

void trace(const struct sim_reader *reader, char direction, struct bytes message)
{
    if (!record_file_is_writing(&file))
        return;
    g_autofree char *hex = hex_text(message, " ");
    gint64 elapsed = g_get_monotonic_time() - start;
    record_file_add(&file, "%" G_GINT64_FORMAT ".%06d %u %c %s\n", elapsed / G_USEC_PER_SEC,
                    (int)(elapsed % G_USEC_PER_SEC), reader->index, direction, hex);
}

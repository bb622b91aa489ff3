#include "sim/cli/records.h"

#include "sim/core/apdu_log.h"
#include "sim/core/journal.h"
#include "sim/core/trace.h"

void record_paths_clear(struct record_paths *paths)
{
    g_free(paths->trace);
    g_free(paths->journal);
    g_free(paths->apdu_log);
}

bool records_open(const struct record_paths *paths, GError **error)
{
    return trace_open(paths->trace, error) && journal_open(paths->journal, error) &&
           apdu_log_open(paths->apdu_log, error);
}

bool records_close(void)
{
    bool are_whole = trace_close();
    are_whole &= journal_close();
    are_whole &= apdu_log_close();
    return are_whole;
}

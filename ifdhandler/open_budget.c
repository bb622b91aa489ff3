#include "ifdhandler/open_budget.h"

#include "ifdhandler/pcscd/common_times.h"

enum {
    // Both leave room for pcscd's own work.
    FOR_ONE_MS = 850,
    FOR_A_ROW_MS = 1800,
    ROW = 8,
    // What is kept for each reader of the row that may still come. One more adds as much.
    RESERVE_MS = 130,
    // A reader on a serial port or on the local network answers within milliseconds.
    FIRST_ANSWER_MS = 250,
    // At a large site, the neighbours of a coupler that is off often are too.
    AMONG_MANY_SILENT_MS = 30,
    ROW_ENDS_MS = 2000,
    NS_PER_MS = 1000000,
};

struct open_budget open_budget_take(void)
{
    struct common_times *times = common_times_lock();
    struct row_of_opens *row = &times->row;
    if (deadline_passed(row->ends))
        *row = (struct row_of_opens){0};
    int granted_ms = FOR_A_ROW_MS - row->spent_ms - (ROW - 1 - row->opened) * RESERVE_MS;
    bool is_among_many_silent = row->opened >= ROW && row->last_was_silent;
    common_times_unlock(times);

    if (granted_ms > FOR_ONE_MS)
        granted_ms = FOR_ONE_MS;
    struct deadline now = deadline_in_ms(0);
    return (struct open_budget){
        .began = now,
        .first_answer_due =
            deadline_plus_ms(now, is_among_many_silent ? AMONG_MANY_SILENT_MS : FIRST_ANSWER_MS),
        .ends = deadline_plus_ms(now, granted_ms > RESERVE_MS ? (unsigned)granted_ms : RESERVE_MS),
    };
}

void open_budget_spend(const struct open_budget *budget, bool reader_was_silent)
{
    struct deadline now = deadline_in_ms(0);
    struct common_times *times = common_times_lock();
    struct row_of_opens *row = &times->row;
    row->ends = deadline_plus_ms(now, ROW_ENDS_MS);
    row->opened++;
    row->spent_ms += (int)((now.ns - budget->began.ns) / NS_PER_MS);
    row->last_was_silent = reader_was_silent;
    common_times_unlock(times);
}

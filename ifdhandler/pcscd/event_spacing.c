#include "ifdhandler/pcscd/event_spacing.h"

#include "ifdhandler/pcscd/common_times.h"

enum {
    // docs/maintaining/pcscd-faults.md has the measurements.
    SPACING_MS = 10,
    // When a whole site's couplers go down at once, no card waits behind them all.
    LONGEST_WAIT_MS = 250,
};

void event_spacing_await_turn(void)
{
    struct common_times *times = common_times_lock();
    struct deadline turn = deadline_later(deadline_in_ms(0), times->next_event);
    turn = deadline_earlier(turn, deadline_in_ms(LONGEST_WAIT_MS));
    times->next_event = deadline_plus_ms(turn, SPACING_MS);
    common_times_unlock(times);
    deadline_sleep(turn);
}

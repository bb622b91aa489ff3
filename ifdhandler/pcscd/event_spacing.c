#include "ifdhandler/pcscd/event_spacing.h"

#include "support/deadline.h"

enum {
    // docs/maintaining/pcscd-faults.md has the measurements.
    SPACING_MS = 10,
    // When a whole site's couplers go down at once, no card waits behind them all.
    LONGEST_WAIT_MS = 250,
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct deadline next_turn;

void event_spacing_await_turn(void)
{
    pthread_mutex_lock(&lock);
    struct deadline turn = deadline_later(deadline_in_ms(0), next_turn);
    turn = deadline_earlier(turn, deadline_in_ms(LONGEST_WAIT_MS));
    next_turn = deadline_plus_ms(turn, SPACING_MS);
    pthread_mutex_unlock(&lock);
    deadline_sleep(turn);
}

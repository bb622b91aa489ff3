#include "ifdhandler/state_writes.h"

#include "support/bytes.h"

enum {
    // The write is a few instructions away, so this is for a thread that the scheduler holds up.
    WRITE_MS = 250
};

static bool is_pending(const struct pending_write *write)
{
    return write->what != WRITES_NOTHING && !deadline_passed(write->done);
}

bool state_writes_note(struct state_writes *writes, enum state_write what)
{
    bool had_one = false;
    struct pending_write *oldest = writes->pending;
    for (size_t i = 0; i < COUNT_OF(writes->pending); i++) {
        struct pending_write *write = &writes->pending[i];
        if (write->what != WRITES_NOTHING && pthread_equal(write->thread, pthread_self())) {
            *write = (struct pending_write){.what = WRITES_NOTHING};
            had_one = true;
        }
        if (write->done.ns < oldest->done.ns)
            oldest = write;
    }
    if (what != WRITES_NOTHING)
        *oldest = (struct pending_write){what, pthread_self(), deadline_in_ms(WRITE_MS)};
    return had_one;
}

bool state_writes_pending(const struct state_writes *writes, enum state_write what)
{
    for (size_t i = 0; i < COUNT_OF(writes->pending); i++)
        if (writes->pending[i].what == what && is_pending(&writes->pending[i]))
            return true;
    return false;
}

struct deadline state_writes_next_done(const struct state_writes *writes)
{
    struct deadline next = DEADLINE_NEVER;
    for (size_t i = 0; i < COUNT_OF(writes->pending); i++)
        if (is_pending(&writes->pending[i]))
            next = deadline_earlier(next, writes->pending[i].done);
    return next;
}

#include "ifdhandler/monitor.h"

#include <string.h>

#include "ifdhandler/reader_link.h"
#include "ifdhandler/sam.h"
#include "support/thread.h"

enum {
    FIRST_RETRY_MS = 250,
    // A link that lasted this long was a recovery, not another round of the same fault.
    STABLE_MS = 10000,
    STAND_BACK_MS = 10,
};

struct retry {
    struct deadline due;
    unsigned delay_ms;
    struct deadline stable_at;
};

static void postpone(struct retry *retry, const struct reader *reader)
{
    unsigned limit = reader->address.bus->longest_retry_ms;
    retry->due = deadline_in_ms(retry->delay_ms);
    retry->delay_ms = 2 * retry->delay_ms < limit ? 2 * retry->delay_ms : limit;
}

// Returns when there is more to do.
static struct deadline do_chores(struct reader *reader, struct retry *retry)
{
    struct coupler *coupler = &reader->coupler;
    if (coupler_is_lost(coupler)) {
        reader_disconnect(reader);
        if (deadline_passed(retry->stable_at))
            retry->delay_ms = FIRST_RETRY_MS;
        postpone(retry, reader);
    }
    if (!coupler_is_open(coupler) && deadline_passed(retry->due)) {
        if (reader_connect(reader) != OUTCOME_OK)
            postpone(retry, reader);
        retry->stable_at = deadline_in_ms(STABLE_MS);
    }
    if (!coupler_is_open(coupler))
        return retry->due;

    struct deadline next = coupler_take_events(coupler);
    for (unsigned i = 0; i < coupler->description.slot_count; i++)
        if (!slot_activation(&reader->slots[i]).powered)
            coupler_release_card(coupler, i);
    return deadline_earlier(next, sam_probe_if_due(reader));
}

// A command reads its own reply, so this holds no lock that a command could have to wait for. Only
// the monitor opens and closes the coupler.
static void sleep_until(const struct reader *reader, struct deadline deadline)
{
    struct pollfd watched[1 + LINK_MAX_WATCHED] = {{.fd = reader->wake.ends[0], .events = POLLIN}};
    nfds_t count = 1 + coupler_list_watched(&reader->coupler, watched + 1);
    poll(watched, count, deadline_remaining_ms(deadline));
    if (watched[0].revents != 0)
        wake_pipe_drain(&reader->wake);
}

static void *run(void *context)
{
    struct reader *reader = context;
    struct retry retry = {.due = deadline_in_ms(FIRST_RETRY_MS),
                          .delay_ms = FIRST_RETRY_MS,
                          .stable_at = deadline_in_ms(STABLE_MS)};
    while (!reader->owner.closing) {
        io_lock_take_all_for_monitor(&reader->io);
        struct deadline next = do_chores(reader, &retry);
        io_lock_release_all(&reader->io);
        sleep_until(reader, next);
        // A command takes in all that comes. Queueing behind it would cost a wake-up for each.
        if (io_lock_is_held(&reader->io))
            deadline_sleep(deadline_earlier(next, deadline_in_ms(STAND_BACK_MS)));
    }
    return NULL;
}

bool monitor_start(struct reader *reader)
{
    int error = thread_start(&reader->monitor, run, reader);
    if (error != 0)
        log_error(&reader->log, "cannot start a thread: %s; raise pcscd's limit on tasks",
                  strerror(error));
    return error == 0;
}

void monitor_stop(struct reader *reader)
{
    reader->owner.closing = true;
    wake_pipe_ring(&reader->wake);
    pthread_join(reader->monitor, NULL);
}

#include "ifdhandler/monitor.h"

#include <string.h>

#include "ifdhandler/pcscd/pcscd.h"
#include "ifdhandler/reader_link.h"
#include "ifdhandler/sam.h"
#include "ifdhandler/slot.h"
#include "support/suspension.h"
#include "support/thread.h"

enum {
    // While the host waits, so that one stall does not leave its first client without the reader.
    PROMPT_RETRIES = 3,
    SECOND_RETRY_MS = 250,
    // A link that lasted this long was a recovery, not another round of the same fault.
    STABLE_MS = 10000,
    FIRST_DESCRIPTION_MS = 2000,
    LAST_DESCRIPTION_MS = 60000,
    STAND_BACK_MS = 10,
};

struct retry {
    struct deadline due;
    unsigned delay_ms;
};

struct monitor {
    struct reader *reader;
    unsigned prompt_retries;
    struct retry connection;
    struct deadline stable_at;
    struct retry description;
    bool was_suspended;
};

static void postpone(struct retry *retry, unsigned longest_ms)
{
    retry->due = deadline_in_ms(retry->delay_ms);
    unsigned next_ms = retry->delay_ms == 0 ? SECOND_RETRY_MS : 2 * retry->delay_ms;
    retry->delay_ms = next_ms < longest_ms ? next_ms : longest_ms;
}

static void plan_next_try(struct monitor *monitor, enum outcome outcome)
{
    struct reader *reader = monitor->reader;
    if (outcome == OUTCOME_LINK_LOST && startup_is_under_way(&reader->startup) &&
        monitor->prompt_retries++ < PROMPT_RETRIES)
        return;
    startup_end(&reader->startup, outcome);
    postpone(&monitor->connection, reader->address.bus->longest_retry_ms);
}

static void keep_link_open(struct monitor *monitor)
{
    struct reader *reader = monitor->reader;
    if (coupler_is_lost(&reader->coupler)) {
        reader_disconnect(reader);
        if (atomic_exchange(&reader->link_has_served, false) || deadline_passed(monitor->stable_at))
            monitor->connection.delay_ms = reader->address.bus->first_retry_ms;
        plan_next_try(monitor, OUTCOME_LINK_LOST);
    }
    if (coupler_is_open(&reader->coupler) || !deadline_passed(monitor->connection.due))
        return;
    enum outcome outcome = reader_connect(reader);
    if (outcome != OUTCOME_OK)
        plan_next_try(monitor, outcome);
    monitor->stable_at = deadline_in_ms(STABLE_MS);
    monitor->description.delay_ms = FIRST_DESCRIPTION_MS;
    postpone(&monitor->description, LAST_DESCRIPTION_MS);
}

// An unanswered question holds the reader up, so it is put only while no card is in use.
static struct deadline complete_description(struct monitor *monitor)
{
    struct reader *reader = monitor->reader;
    if (coupler_is_described(&reader->coupler) || reader_has_card(reader))
        return DEADLINE_NEVER;
    if (deadline_passed(monitor->description.due)) {
        reader_describe_again(reader);
        postpone(&monitor->description, LAST_DESCRIPTION_MS);
    }
    return monitor->description.due;
}

static void tend_slot(struct slot *slot)
{
    struct coupler *coupler = &slot->reader->coupler;
    if (atomic_exchange(&slot->wants_look, false))
        coupler_ask_for_card(coupler, slot->number);
    if (presence_is_closed(&slot->presence) && !slot_activation(slot).untouched)
        slot_deactivate(slot);
    if (!slot_activation(slot).powered)
        coupler_release_card(coupler, slot->number);
}

// After a failure the link may have to get in step again, which pcscd is not to wait for.
static void activate_for_first_look(struct slot *slot)
{
    enum outcome outcome = slot_activate(slot, POWER_UP_ATTEMPTS);
    if (outcome == OUTCOME_FAILED || outcome == OUTCOME_TIMEOUT)
        slot_activate(slot, 1);
}

// The reader is ready when every card is known, and powered for pcscd's first look.
static void finish_startup(struct reader *reader)
{
    bool is_ready = true;
    for (unsigned i = 0; i < reader->coupler.description.slot_count; i++) {
        struct slot *slot = &reader->slots[i];
        if (!slot->shown || slot_is_sam(slot))
            continue;
        is_ready &= slot->is_reported;
        if (pcscd_is_host() && presence_card_is_in(&slot->presence) &&
            !slot_activation(slot).powered)
            activate_for_first_look(slot);
    }
    sam_follow_signs(reader);
    if (is_ready && !coupler_is_lost(&reader->coupler))
        startup_end(&reader->startup, OUTCOME_OK);
}

// Returns when there is more to do.
static struct deadline do_chores(struct monitor *monitor)
{
    struct reader *reader = monitor->reader;
    struct coupler *coupler = &reader->coupler;
    keep_link_open(monitor);
    if (!coupler_is_open(coupler))
        return monitor->connection.due;

    if (monitor->was_suspended)
        coupler_resume(coupler);
    struct deadline next = coupler_take_events(coupler);
    for (unsigned i = 0; i < coupler->description.slot_count; i++)
        tend_slot(&reader->slots[i]);
    if (!reader->startup.is_over)
        finish_startup(reader);
    next = deadline_earlier(next, complete_description(monitor));
    return deadline_earlier(next, sam_try_if_due(reader));
}

// A command reads its own reply, so this holds no lock that a command could have to wait for. Only
// the monitor opens and closes the coupler.
static void sleep_until(struct monitor *monitor, struct deadline deadline)
{
    const struct reader *reader = monitor->reader;
    struct pollfd watched[1 + LINK_MAX_WATCHED] = {{.fd = reader->wake.ends[0], .events = POLLIN}};
    nfds_t count = 1 + coupler_list_watched(&reader->coupler, watched + 1);
    if (coupler_keeps_notifications(&reader->coupler))
        monitor->was_suspended = poll_for_suspension(watched, count, deadline);
    else
        poll(watched, count, deadline_remaining_ms(deadline));
    if (watched[0].revents != 0)
        wake_pipe_drain(&reader->wake);
}

static void *run(void *context)
{
    struct reader *reader = context;
    struct monitor monitor = {reader, .connection.delay_ms = reader->address.bus->first_retry_ms};
    while (!reader->owner.closing) {
        io_lock_take_all_for_monitor(&reader->io);
        struct deadline next = do_chores(&monitor);
        io_lock_release_all(&reader->io);
        sleep_until(&monitor, next);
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

void monitor_join(struct reader *reader)
{
    wake_pipe_ring(&reader->wake);
    pthread_join(reader->monitor, NULL);
}

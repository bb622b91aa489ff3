#include "ifdhandler/monitor.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "ifdhandler/sam.h"
#include "ifdhandler/slot.h"
#include "ifdhandler/turn.h"

enum {
    FIRST_RETRY_MS = 250,
    // Nothing tells when a serial reader is back. A USB one is announced, and opened anew, by
    // pcscd.
    LAST_SERIAL_RETRY_MS = 500,
    LAST_USB_RETRY_MS = 16000,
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
    unsigned limit = reader->address.port[0] != '\0' ? LAST_SERIAL_RETRY_MS : LAST_USB_RETRY_MS;
    retry->due = deadline_in_ms(retry->delay_ms);
    retry->delay_ms = 2 * retry->delay_ms < limit ? 2 * retry->delay_ms : limit;
}

// Returns when there is more to do.
static struct deadline do_chores(struct reader *reader, struct retry *retry)
{
    if (reader->coupler.link != NULL && reader->coupler.link->lost) {
        reader_disconnect(reader);
        if (deadline_passed(retry->stable_at))
            retry->delay_ms = FIRST_RETRY_MS;
        postpone(retry, reader);
    }
    if (reader->coupler.link == NULL && deadline_passed(retry->due)) {
        if (reader_connect(reader) != OUTCOME_OK)
            postpone(retry, reader);
        retry->stable_at = deadline_in_ms(STABLE_MS);
    }

    struct link *link = reader->coupler.link;
    if (link == NULL)
        return retry->due;
    struct deadline next = link->ops->events(link);
    for (unsigned i = 0; i < link->slot_count; i++) {
        struct slot *slot = &reader->slots[i];
        if (slot->shown && reader->coupler.description.slots[i].role == ROLE_SAM)
            next = deadline_earlier(next, sam_look_if_due(slot));
        else if (!slot_session(slot).powered)
            coupler_release_card(&reader->coupler, i);
    }
    return next;
}

// A command reads its own reply, so this holds no lock that a command could have to wait for.
static void sleep_until(const struct reader *reader, struct deadline deadline)
{
    struct pollfd watched[1 + LINK_MAX_WATCHED] = {{.fd = reader->wake_pipe[0], .events = POLLIN}};
    nfds_t count = 1;
    const struct link *link = reader->coupler.link; // only this thread replaces it
    for (nfds_t i = 0; link != NULL && i < link->watched_count; i++)
        watched[count++] = link->watched[i];
    poll(watched, count, deadline_remaining_ms(deadline));

    uint8_t wakes[64];
    while (watched[0].revents != 0 && read(reader->wake_pipe[0], wakes, sizeof wakes) > 0)
        continue;
}

static void *run(void *context)
{
    struct reader *reader = context;
    struct retry retry = {deadline_in_ms(FIRST_RETRY_MS), FIRST_RETRY_MS,
                          deadline_in_ms(STABLE_MS)};
    while (!reader->host.closing) {
        turn_take_whole_regardless(reader);
        struct deadline next = do_chores(reader, &retry);
        turn_end_whole(reader);
        sleep_until(reader, next);
        // A command takes in all that comes. Queueing behind it would cost a wake-up for each.
        if (turn_is_taken(reader))
            deadline_sleep(deadline_earlier(next, deadline_in_ms(STAND_BACK_MS)));
    }
    return NULL;
}

bool monitor_prepare(struct reader *reader)
{
    if (pipe(reader->wake_pipe) != 0) {
        log_error(&reader->log, "cannot make a pipe: %s; raise pcscd's limit on open files",
                  strerror(errno));
        return false;
    }
    for (size_t i = 0; i < 2; i++) {
        fcntl(reader->wake_pipe[i], F_SETFL, O_NONBLOCK);
        fcntl(reader->wake_pipe[i], F_SETFD, FD_CLOEXEC);
    }
    return true;
}

bool monitor_start(struct reader *reader)
{
    // The host's signals are for the host's threads.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&reader->monitor, NULL, run, reader);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error != 0)
        log_error(&reader->log, "cannot start a thread: %s; raise pcscd's limit on tasks",
                  strerror(error));
    return error == 0;
}

void monitor_stop(struct reader *reader)
{
    reader->host.closing = true;
    monitor_wake(reader);
    pthread_join(reader->monitor, NULL);
}

void monitor_release(struct reader *reader)
{
    for (size_t i = 0; i < 2; i++)
        if (reader->wake_pipe[i] >= 0)
            close(reader->wake_pipe[i]);
}

void monitor_wake(void *reader)
{
    // A full pipe wakes the thread just as well.
    ssize_t ignored = write(((struct reader *)reader)->wake_pipe[1], "", 1);
    (void)ignored;
}

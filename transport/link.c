#include "transport/link.h"

#include <stdlib.h>

enum {
    LOOK_INTERVAL_MS = 100
};

struct exchange public_exchange(struct bytes command, struct buffer *answer)
{
    return (struct exchange){.command = command,
                             .answer = answer,
                             .command_shown = DISCLOSE_ALL,
                             .answer_shown = DISCLOSE_ALL};
}

void link_report(const struct link *link, unsigned slot, enum card_event event)
{
    link->owner->card_event(link->owner->context, slot, event);
}

void link_wake_owner(const struct link *link)
{
    link->owner->wake(link->owner->context);
}

void link_note_progress(const struct link_owner *owner, enum link_progress progress,
                        unsigned slot_count)
{
    if (owner->progress != NULL)
        owner->progress(owner->context, progress, slot_count);
}

struct deadline link_next_look(struct deadline deadline)
{
    return deadline_earlier(deadline, deadline_in_ms(LOOK_INTERVAL_MS));
}

bool link_await(const struct link_owner *owner, struct pollfd watched, struct deadline deadline)
{
    while (!owner->closing) {
        if (poll(&watched, 1, deadline_remaining_ms(link_next_look(deadline))) > 0)
            return true;
        if (deadline_passed(deadline))
            break;
    }
    return false;
}

void link_pause(const struct link_owner *owner, unsigned ms)
{
    struct deadline deadline = deadline_in_ms(ms);
    while (!owner->closing && !deadline_passed(deadline))
        deadline_sleep(link_next_look(deadline));
}

bool link_is_lost(struct link *link)
{
    if (link->owner->closing && deadline_passed(link->owner->closes_by))
        link->lost = true;
    return link->lost;
}

bool link_is_sam(const struct link *link, unsigned slot)
{
    return link->proofs[slot] == PROOF_SOCKET;
}

enum outcome link_lose(struct link *link)
{
    if (!atomic_exchange(&link->lost, true))
        link_wake_owner(link);
    return OUTCOME_LINK_LOST;
}

enum outcome link_timed_out(const struct link *link, unsigned waited_ms)
{
    log_error(link->owner->log,
              "no usable reply came within %u ms; the command is not sent again, as the card may "
              "have carried it out. %s",
              waited_ms,
              waited_ms == link->owner->timeout_ms
                  ? "If the card is just slow, raise `timeout` in ifd-coupler.conf"
                  : "If that recurs, check the reader's power and its cable");
    return OUTCOME_TIMEOUT;
}

enum outcome link_too_long(const struct link *link, size_t size, size_t limit)
{
    log_error(link->owner->log,
              "a command of %zu bytes was not sent, as this slot takes at most %zu: split it", size,
              limit);
    return OUTCOME_FAILED;
}

void *link_allocate(struct log *log, size_t size)
{
    void *memory = calloc(1, size);
    if (memory == NULL)
        log_error(log, "out of memory");
    return memory;
}

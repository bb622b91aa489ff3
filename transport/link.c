#include "transport/link.h"

#include <stdlib.h>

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

bool link_await(const struct link_owner *owner, struct pollfd watched, struct deadline deadline)
{
    if (owner->await != NULL)
        return owner->await(owner->context, watched, deadline);
    return poll(&watched, 1, deadline_remaining_ms(deadline)) > 0;
}

bool link_is_sam(const struct link *link, unsigned slot)
{
    return link->sam_slots >> slot & 1;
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

#include "ifdhandler/sam.h"

#include "ifdhandler/monitor.h"
#include "ifdhandler/slot.h"
#include "ifdhandler/turn.h"

// A probe keeps the other slots waiting, so an empty socket is probed ever less often.
enum {
    FIRST_INTERVAL_MS = 1000,
    LAST_INTERVAL_MS = 60000,
};

static void schedule(struct slot *slot, struct deadline due, unsigned next_interval_ms)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->probe_due = due;
    slot->probe_interval_ms = next_interval_ms;
    pthread_mutex_unlock(&slot->reader->lock);
    monitor_wake(slot->reader);
}

void sam_take_card_event(struct slot *slot, enum card_event event)
{
    if (event == CARD_PRESENT || (event == CARD_ABSENT && !presence_card_is_in(&slot->presence)))
        return;
    slot_forget_card(slot);
    schedule(slot, event == CARD_NEW ? DEADLINE_NOW : deadline_in_ms(FIRST_INTERVAL_MS),
             FIRST_INTERVAL_MS);
}

static void probe(struct slot *slot, unsigned interval_ms)
{
    // Scheduled first, so that an event during the probe can still bring the next one forward.
    unsigned doubled = 2 * interval_ms;
    schedule(slot, deadline_in_ms(interval_ms),
             doubled < LAST_INTERVAL_MS ? doubled : LAST_INTERVAL_MS);
    slot->ejected = false;
    slot_activate(slot, 1);
}

void sam_look_now(struct slot *slot)
{
    if (!presence_card_is_in(&slot->presence))
        probe(slot, FIRST_INTERVAL_MS);
}

struct deadline sam_look_if_due(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct deadline due = slot->probe_due;
    unsigned interval_ms = slot->probe_interval_ms;
    pthread_mutex_unlock(&slot->reader->lock);

    if (presence_card_is_in(&slot->presence))
        return DEADLINE_NEVER;
    if (deadline_passed(due))
        probe(slot, interval_ms);
    return due;
}

enum outcome sam_eject(struct slot *slot)
{
    enum outcome outcome = slot_power_down(slot);
    if (!turn_take(slot))
        return OUTCOME_LINK_LOST;
    slot_forget_card(slot);
    slot->ejected = true;
    schedule(slot, DEADLINE_NEVER, FIRST_INTERVAL_MS);
    turn_end(slot);
    return outcome;
}

enum outcome sam_search(struct slot *slot)
{
    if (!turn_take(slot))
        return OUTCOME_LINK_LOST;
    sam_look_now(slot);
    turn_end(slot);
    return OUTCOME_OK;
}

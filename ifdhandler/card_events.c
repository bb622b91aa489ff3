#include "ifdhandler/card_events.h"

void slot_forget_card(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->activation = (struct activation){0};
    slot->removals++;
    presence_remove(&slot->presence);
    pthread_mutex_unlock(&slot->reader->lock);
}

static void forget_sam(struct slot *slot, bool probes_at_once)
{
    struct reader *reader = slot->reader;
    slot_forget_card(slot);
    pthread_mutex_lock(&reader->lock);
    if (probes_at_once)
        sam_schedule_urgent(&reader->sam_schedule, slot->number);
    else
        sam_schedule_routine(&reader->sam_schedule, slot->number);
    pthread_mutex_unlock(&reader->lock);
    wake_pipe_ring(&reader->wake);
}

void slot_doubt_sam(struct slot *slot)
{
    forget_sam(slot, true);
}

// Only a probe makes a SAM present.
static void take_sam_event(struct slot *slot, enum card_event event)
{
    pthread_mutex_lock(&slot->reader->lock);
    slot->sam_is_reported = event != CARD_ABSENT;
    pthread_mutex_unlock(&slot->reader->lock);
    if (event == CARD_NEW || (event == CARD_ABSENT && presence_card_is_in(&slot->presence)))
        forget_sam(slot, event == CARD_NEW);
}

void card_event_take(void *context, unsigned number, enum card_event event)
{
    struct reader *reader = context;
    struct slot *slot = &reader->slots[number];
    if (!io_lock_is_online(&reader->io) || !slot->shown)
        return;
    if (slot_is_sam(slot)) {
        take_sam_event(slot, event);
        return;
    }

    bool was_in = presence_card_is_in(&slot->presence);
    bool leaves = was_in && event != CARD_PRESENT;
    bool comes = event == CARD_NEW || (event == CARD_PRESENT && !was_in);
    if (leaves)
        slot_forget_card(slot);
    if (comes)
        presence_insert(&slot->presence);
    if (leaves || comes) {
        pthread_mutex_lock(&reader->lock);
        sam_schedule_note_tap(&reader->sam_schedule);
        pthread_mutex_unlock(&reader->lock);
    }
    if (leaves)
        wake_pipe_ring(&reader->wake); // to tidy up after the card, and to resume the probes
}

void reader_go_offline(struct reader *reader)
{
    if (io_lock_is_online(&reader->io))
        reader_note_link_error(reader);
    io_lock_set_offline(&reader->io);
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        slot_forget_card(&reader->slots[i]);
}

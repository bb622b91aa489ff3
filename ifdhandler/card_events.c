#include "ifdhandler/card_events.h"

static void forget_sam(struct slot *slot, enum sam_need need)
{
    slot_forget_card(slot);
    sam_schedule_set(&slot->reader->sam_schedule, slot->number, need, deadline_in_ms(0));
    wake_pipe_ring(&slot->reader->wake);
}

void slot_doubt_sam(struct slot *slot)
{
    forget_sam(slot, SOCKET_WANTED);
}

// Only a trial makes a SAM present.
static void take_sam_event(struct slot *slot, enum card_event event)
{
    if (event == CARD_NEW)
        forget_sam(slot, SOCKET_WANTED);
    else if (event == CARD_ABSENT && presence_card_is_in(&slot->presence))
        forget_sam(slot, SOCKET_ROUTINE);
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

    slot->is_reported = true;
    bool was_in = presence_card_is_in(&slot->presence);
    bool leaves = was_in && event != CARD_PRESENT;
    bool comes = event == CARD_NEW || (event == CARD_PRESENT && !was_in);
    if (leaves)
        slot_forget_card(slot);
    if (comes)
        presence_insert(&slot->presence);
    if (leaves || comes)
        sam_schedule_note_tap(&reader->sam_schedule, deadline_in_ms(0));
    if (leaves)
        wake_pipe_ring(&reader->wake); // to tidy up after the card, and to resume the trials
}

void reader_go_offline(struct reader *reader)
{
    if (io_lock_is_online(&reader->io))
        reader_note_link_error(reader);
    io_lock_set_offline(&reader->io);
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        slot_forget_card(&reader->slots[i]);
}

#include "ifdhandler/sam.h"

#include "ifdhandler/card_events.h"
#include "ifdhandler/slot.h"

static void try_socket(struct slot *slot)
{
    struct sam_schedule *schedule = &slot->reader->sam_schedule;
    sam_schedule_note_trial(schedule, slot->number, deadline_in_ms(0));
    if (!presence_card_is_in(&slot->presence))
        slot_activate(slot, 1);
    if (!presence_card_is_in(&slot->presence))
        return;
    sam_schedule_note_sam(schedule, slot->number);
    // Another slot's thread may have taken in the SAM's removal just now.
    if (!presence_card_is_in(&slot->presence))
        slot_doubt_sam(slot);
}

// Where the status tells whether there is a SAM, an empty socket gets no trial at first.
void sam_start_schedule(struct reader *reader)
{
    enum sam_need need =
        coupler_status_tells_of_sams(&reader->coupler) ? SOCKET_ROUTINE : SOCKET_WANTED;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        struct slot *slot = &reader->slots[i];
        bool is_socket =
            i < reader->coupler.description.slot_count && slot->shown && slot_is_sam(slot);
        if (!sam_schedule_is_ejected(&reader->sam_schedule, i))
            sam_schedule_set(&reader->sam_schedule, i, is_socket ? need : SOCKET_LEFT_ALONE,
                             deadline_in_ms(0));
    }
}

// A trial can bring a new sign, so their number is limited.
void sam_follow_signs(struct reader *reader)
{
    unsigned number = 0;
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++)
        if (sam_schedule_next(&reader->sam_schedule, false, &number).ns == DEADLINE_NOW.ns)
            try_socket(&reader->slots[number]);
}

struct deadline sam_try_if_due(struct reader *reader)
{
    unsigned number = 0;
    struct deadline due =
        sam_schedule_next(&reader->sam_schedule, reader_has_card(reader), &number);
    if (deadline_passed(due))
        try_socket(&reader->slots[number]);
    return due;
}

enum outcome sam_eject(struct slot *slot)
{
    struct reader *reader = slot->reader;
    enum outcome outcome = slot_power_down(slot);
    if (!io_lock_take_slot(&reader->io, slot->number))
        return OUTCOME_LINK_LOST;
    slot_forget_card(slot);
    sam_schedule_set(&reader->sam_schedule, slot->number, SOCKET_EJECTED, deadline_in_ms(0));
    io_lock_release_slot(&reader->io, slot->number);
    return outcome;
}

enum outcome sam_search(struct slot *slot)
{
    struct reader *reader = slot->reader;
    if (!io_lock_take_slot(&reader->io, slot->number))
        return OUTCOME_LINK_LOST;
    if (!presence_card_is_in(&slot->presence)) {
        slot_doubt_sam(slot);
        try_socket(slot);
    }
    io_lock_release_slot(&reader->io, slot->number);
    return OUTCOME_OK;
}

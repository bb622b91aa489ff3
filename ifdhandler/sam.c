#include "ifdhandler/sam.h"

#include "ifdhandler/card_events.h"
#include "ifdhandler/slot.h"

static void probe(struct slot *slot)
{
    struct reader *reader = slot->reader;
    struct sam_schedule *schedule = &reader->sam_schedule;
    pthread_mutex_lock(&reader->lock);
    sam_schedule_note_probe(schedule, slot->number);
    pthread_mutex_unlock(&reader->lock);

    bool found = presence_card_is_in(&slot->presence) || slot_activate(slot, 1) == OUTCOME_OK;
    pthread_mutex_lock(&reader->lock);
    if (found && presence_card_is_in(&slot->presence))
        schedule->sockets[slot->number].need = SOCKET_LEFT_ALONE;
    pthread_mutex_unlock(&reader->lock);
}

static unsigned reported_sams(struct reader *reader)
{
    unsigned slots = 0;
    pthread_mutex_lock(&reader->lock);
    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++)
        slots |= (unsigned)reader->slots[i].sam_is_reported << i;
    pthread_mutex_unlock(&reader->lock);
    return slots;
}

void reader_look_at_slots(struct reader *reader)
{
    unsigned reported_before = reported_sams(reader);
    coupler_ask_for_cards(&reader->coupler);
    unsigned newly_reported = reported_sams(reader) & ~reported_before;

    for (unsigned i = 0; i < LINK_MAX_SLOTS; i++) {
        pthread_mutex_lock(&reader->lock);
        const struct sam_socket *socket = &reader->sam_schedule.sockets[i];
        bool is_wanted = socket->need == SOCKET_URGENT ||
                         (socket->need == SOCKET_ROUTINE && newly_reported >> i & 1);
        pthread_mutex_unlock(&reader->lock);
        if (is_wanted)
            probe(&reader->slots[i]);
    }
}

static bool has_card(struct reader *reader)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if (presence_card_is_in(&reader->slots[i].presence) && !slot_is_sam(&reader->slots[i]))
            return true;
    return false;
}

struct deadline sam_probe_if_due(struct reader *reader)
{
    unsigned number = 0;
    bool is_in_use = has_card(reader);
    pthread_mutex_lock(&reader->lock);
    struct deadline due = sam_schedule_next(&reader->sam_schedule, is_in_use, &number);
    pthread_mutex_unlock(&reader->lock);
    if (deadline_passed(due))
        probe(&reader->slots[number]);
    return due;
}

enum outcome sam_eject(struct slot *slot)
{
    struct reader *reader = slot->reader;
    enum outcome outcome = slot_power_down(slot);
    if (!io_lock_take_slot(&reader->io, slot->number))
        return OUTCOME_LINK_LOST;
    slot_forget_card(slot);
    pthread_mutex_lock(&reader->lock);
    reader->sam_schedule.sockets[slot->number].need = SOCKET_EJECTED;
    pthread_mutex_unlock(&reader->lock);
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
        probe(slot);
    }
    io_lock_release_slot(&reader->io, slot->number);
    return OUTCOME_OK;
}

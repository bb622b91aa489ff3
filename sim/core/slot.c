// The slots of a reader: which cards the reader sees, and their power and APDUs.
#include "sim/core/apdu_log.h"
#include "sim/core/reader.h"
#include "sim/firmwares/firmware.h"
#include "sim/wires/wire.h"

bool sim_slot_is_sam(const struct sim_slot *slot)
{
    return slot->model->socket >= SOCKET_SAM_ALWAYS_PRESENT;
}

static bool can_reach_card(const struct sim_slot *slot)
{
    const struct sim_model *model = slot->reader->model;
    return slot->card != NULL && !slot->card->away && sim_model_can_read(model, slot->card) &&
           model->firmware->sees(slot);
}

const char *sim_slot_why_unseen(const struct sim_slot *slot)
{
    const struct firmware *firmware = slot->reader->model->firmware;
    if (!slot->reader->plugged)
        return "it is not plugged in";
    if (slot->card->away || can_reach_card(slot))
        return NULL;
    const char *cause = firmware->why_unseen != NULL ? firmware->why_unseen(slot) : NULL;
    return cause != NULL ? cause : "it is set not to poll for such cards";
}

void sim_slot_announce(struct sim_slot *slot)
{
    struct sim_reader *reader = slot->reader;
    bool was_present = slot->present;
    slot->powered = reader->powers_cards && can_reach_card(slot);
    slot->present = can_reach_card(slot) || slot->model->socket == SOCKET_SAM_ALWAYS_PRESENT;
    if (slot->card != NULL)
        card_reset(slot->card);
    if ((slot->present || was_present) && reader->model->firmware->card_moved != NULL)
        reader->model->firmware->card_moved(slot);
    if (reader->plugged)
        reader->model->wire->slot_changed(slot);
}

void sim_slot_find_anew(struct sim_slot *slot)
{
    if (slot->present || can_reach_card(slot))
        sim_slot_announce(slot);
}

void sim_reader_look(struct sim_reader *reader)
{
    for (struct sim_slot *slot = reader->slots; slot < reader->slots + reader->slot_count; slot++)
        if (!sim_slot_is_sam(slot) && slot->present != can_reach_card(slot))
            sim_slot_announce(slot);
}

static void after_card_moved(void *holder)
{
    struct sim_slot *slot = holder;
    // With no switch, the reader only finds out when the SAM fails to answer.
    if (sim_slot_is_sam(slot) || !slot->reader->plugged) {
        slot->powered = false;
    } else {
        sim_slot_find_anew(slot);
        sim_reader_look(slot->reader);
    }
}

static void put_aside(struct sim_slot *slot)
{
    card_free(slot->card_in_hand);
    slot->card_in_hand = g_steal_pointer(&slot->card);
    slot->card_in_hand->moved = NULL;
}

static bool check_fit(const struct sim_slot *slot, const struct card *card, GError **error)
{
    bool is_contactless = slot->model->socket == SOCKET_CONTACTLESS;
    if (is_contactless == (card->kind.technology != TECH_CONTACT))
        return true;
    if (is_contactless)
        return fail(error, "a %s is a contact card: name its slot, as in sam=%s", card->kind.name,
                    card->kind.name);
    return fail(error, "a %s is a contactless card: leave the slot out", card->kind.name);
}

bool sim_slot_insert(struct sim_slot *slot, struct card *card, GError **error)
{
    if (card == NULL)
        card = g_steal_pointer(&slot->card_in_hand);
    if (card == NULL)
        return fail(error, "no card has been taken from this slot: name one");
    if (!check_fit(slot, card, error)) {
        card_free(card);
        return false;
    }
    if (slot->card != NULL)
        put_aside(slot);
    slot->card = card;
    card->moved = after_card_moved;
    card->holder = slot;
    after_card_moved(slot);
    return true;
}

void sim_slot_remove(struct sim_slot *slot)
{
    if (slot->card == NULL)
        return;
    put_aside(slot);
    after_card_moved(slot);
}

bool sim_slot_power_on(struct sim_slot *slot, struct buffer *atr)
{
    slot->powered = can_reach_card(slot);
    if (slot->model->socket == SOCKET_SAM)
        slot->present = slot->powered;
    const struct firmware *firmware = slot->reader->model->firmware;
    if (!slot->powered)
        return firmware->power_empty_slot != NULL && firmware->power_empty_slot(slot, atr);
    card_reset(slot->card);
    if (slot->model->socket == SOCKET_CONTACTLESS)
        firmware->put_atr(slot, atr);
    else
        put_bytes(atr, slot->card->kind.greeting);
    sim_reader_look(slot->reader); // a powered contact card can shut out the contactless one
    return true;
}

void sim_slot_power_off(struct sim_slot *slot)
{
    const struct firmware *firmware = slot->reader->model->firmware;
    slot->powered = false;
    if (firmware->powered_off != NULL)
        firmware->powered_off(slot);
    sim_reader_look(slot->reader);
}

bool sim_slot_transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    const struct firmware *firmware = slot->reader->model->firmware;
    size_t start = response->size;
    bool answered = slot->powered ? firmware->transmit(slot, apdu, response)
                                  : firmware->transmit_without_card != NULL &&
                                        firmware->transmit_without_card(slot, apdu, response);
    struct bytes answer = bytes_after(buffer_bytes(response), start);
    apdu_log_add(slot, apdu, answered ? &answer : NULL);
    return answered;
}

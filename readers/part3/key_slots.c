#include "readers/part3/key_slots.h"

#include <string.h>

bool key_slot_is_lent(const struct options *options, unsigned number)
{
    return number >= options->first_key_slot &&
           number < options->first_key_slot + options->key_slot_count;
}

static bool holds(const struct key_ring *ring, struct key_slot slot, const struct key *key)
{
    const struct key *held = &ring->in_reader[slot.number];
    return held->known && held->type == slot.type && memcmp(held->value, key->value, KEY_SIZE) == 0;
}

uint16_t key_slot_fill(struct request *request, struct key_slot slot, const struct key *key)
{
    struct key_ring *ring = request->keys;
    struct key *held = &ring->in_reader[slot.number];
    if (holds(ring, slot, key))
        return SW_SUCCESS;

    *held = *key;
    held->type = slot.type;
    uint16_t status = request->family->keys.store != NULL
                          ? request->family->keys.store(request, slot.number, held)
                          : request_command(request, BYTES(INS_LOAD_KEYS, 0x00, slot.number),
                                            bytes_of(key->value, KEY_SIZE), NULL);
    if (status != SW_SUCCESS)
        wipe(held, sizeof *held);
    return status;
}

static size_t list_slots(const struct request *request, uint8_t type, struct key_slot *slots)
{
    const struct key_support *support = &request->family->keys;
    const struct options *options = request->options;
    size_t count = 0;
    for (size_t i = 0; i < support->volatile_slot_count; i++)
        if (support->volatile_slots[i].type == 0 || support->volatile_slots[i].type == type)
            slots[count++] = support->volatile_slots[i];
    for (unsigned i = 0; support->store != NULL && i < options->key_slot_count; i++)
        slots[count++] = (struct key_slot){(uint8_t)(options->first_key_slot + i), type};
    return count;
}

enum fitness {
    IN_USE,
    VACANT,
    HAS_THE_KEY,
    // The application's command then needs no change.
    IS_THE_KEYS_OWN,
};

static enum fitness fitness_of(const struct request *request, struct key_slot slot,
                               const struct login *login)
{
    const struct key_ring *ring = request->keys;
    if (holds(ring, slot, &login->key))
        return slot.number == login->number ? IS_THE_KEYS_OWN : HAS_THE_KEY;
    return ring->in_reader[slot.number].known ? IN_USE : VACANT;
}

bool key_slot_choose(struct request *request, const struct login *login, struct key_slot *slot)
{
    struct key_ring *ring = request->keys;
    struct key_slot slots[KEY_NUMBER_LIMIT];
    size_t count = list_slots(request, login->type, slots);
    if (ring->is_non_volatile[login->number]) {
        // Its slot turns from type A to B once. Turning back would soon wear it out.
        bool turns_back = ring->in_reader[login->number].type == KEY_B && login->type == KEY_A;
        if (turns_back && count == 0)
            log_error(request->device->log,
                      "key %u serves as both A and B, and each change writes the reader's memory: "
                      "use a number for each, or set `volatile_key_slot` in ifd-coupler.conf",
                      login->number);
        *slot = (struct key_slot){login->number, login->type};
        if (!turns_back || count == 0)
            return true;
    }
    if (count == 0)
        return false;

    // From the last, which applications are least likely to use themselves.
    *slot = slots[count - 1 - ring->borrowings % count];
    for (size_t i = count; i > 0; i--)
        if (fitness_of(request, slots[i - 1], login) > fitness_of(request, *slot, login))
            *slot = slots[i - 1];
    ring->borrowings += fitness_of(request, *slot, login) == IN_USE;
    return true;
}

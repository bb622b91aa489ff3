#include "readers/part3/key_ring.h"

#include <string.h>

const struct key_slot *key_slot_numbered(const struct key_support *support, unsigned number)
{
    for (size_t i = 0; i < support->volatile_slot_count; i++)
        if (support->volatile_slots[i].number == number)
            return &support->volatile_slots[i];
    return NULL;
}

const struct key *key_ring_keep(struct key_ring *ring, const struct apdu *load)
{
    struct key *key = &ring->loaded[load->p2];
    key->known = true;
    memcpy(key->value, load->data.data, KEY_SIZE);
    ring->is_non_volatile[load->p2] = load->p1 == NON_VOLATILE;
    return key;
}

void key_ring_forget(struct key_ring *ring, unsigned number)
{
    if (number >= KEY_NUMBER_LIMIT)
        return;
    wipe(&ring->loaded[number], sizeof ring->loaded[number]);
    wipe(&ring->in_reader[number], sizeof ring->in_reader[number]);
}

void key_ring_watch_load(struct key_ring *ring, const struct device *device,
                         const struct apdu *load, uint16_t status)
{
    if (status != SW_SUCCESS && status != 0)
        return;
    const struct key_slot *slot =
        load->p1 == VOLATILE ? key_slot_numbered(&device->family->keys, load->p2) : NULL;
    if (slot != NULL || device_has(device, KEYS_SHARE_NUMBERS))
        key_ring_forget(ring, load->p2);
    ring->reader_takes_keys |= status == SW_SUCCESS;
    if (status == SW_SUCCESS && slot != NULL && load->data.size == KEY_SIZE) {
        ring->in_reader[slot->number] = *key_ring_keep(ring, load);
        ring->in_reader[slot->number].type = slot->type;
    }
}

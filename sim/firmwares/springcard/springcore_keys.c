// The SpringCore's keys, from its pages GENERAL_AUTHENTICATE and SAM_AV/Key_mapping. P1 and P2
// name a slot, and a key becomes A or B only when it is used.
#include <string.h>

#include "sim/firmwares/springcard/springcard.h"

enum {
    // The SAM's entries below these are the vendor's or not for cards. Whether LOAD KEY reaches
    // them is unknown.
    FIRST_CLASSIC_ENTRY = 0x20,
    FIRST_OTHER_ENTRY = 0x30,
    LAST_ENTRY = 0x7F,
    LONG_KEY_SIZE = 16,
};

struct springcard_key *springcore_key_at(struct sim_reader *reader, uint8_t location, unsigned slot)
{
    struct springcard_state *state = reader->firmware_state;
    if (location == KEY_VOLATILE && slot < SPRINGCARD_KEY_SLOTS)
        return &state->ram.keys[slot];
    if (location == KEY_STORED && slot >= FIRST_CLASSIC_ENTRY && slot < FIRST_OTHER_ENTRY)
        return &state->stored_keys[slot - FIRST_CLASSIC_ENTRY];
    return NULL;
}

// Keys for other cards than a Classic are taken but not kept: those cards are scripted.
uint16_t springcore_load_key(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    bool is_stored = apdu->p1 == KEY_STORED;
    if (!is_stored && apdu->p1 != KEY_VOLATILE)
        return SW_WRONG_PARAMETERS;
    struct springcard_key *key = springcore_key_at(slot->reader, apdu->p1, apdu->p2);
    if (key == NULL && !(is_stored && apdu->p2 >= FIRST_OTHER_ENTRY && apdu->p2 <= LAST_ENTRY))
        return SW_BAD_KEY_NUMBER;
    bool is_classic_key = key != NULL && apdu->data.size == CLASSIC_KEY_SIZE;
    bool is_long_key = (key == NULL || !is_stored) && apdu->data.size == LONG_KEY_SIZE;
    if (!is_classic_key && !is_long_key)
        return SW_BAD_KEY_LENGTH;

    if (key != NULL) {
        key->loaded = is_classic_key;
        memcpy(key->value, apdu->data.data, CLASSIC_KEY_SIZE);
    }
    slot->reader->signs.memory_writes += is_stored;
    return SW_SUCCESS;
}

uint16_t springcore_authenticate(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    struct cursor cursor = cursor_on(apdu->data);
    uint8_t version = take_u8(&cursor);
    unsigned block = take_be16(&cursor);
    uint8_t type = take_u8(&cursor);
    uint8_t k663_key_number = take_u8(&cursor); // whether that form still works is unknown
    if (!cursor_finished(&cursor))
        return SW_WRONG_LENGTH;
    if (version != 1 || (type != CLASSIC_KEY_A && type != CLASSIC_KEY_B) || k663_key_number != 0)
        return SW_WRONG_DATA;
    return springcard_use_key(slot->card, block, type,
                              springcore_key_at(slot->reader, apdu->p1, apdu->p2));
}

// The key store, and the instructions for MIFARE Classic.
#include <string.h>

#include "sim/firmwares/springcard/repertoire.h"
#include "sim/firmwares/springcard/springcard.h"

enum {
    VOLATILE_KEYS_OF_A_TYPE = 4,
    LAST_KEY_SLOT = 0x2F,
    TYPE_B_INDEX = 0x10,
    SELECTOR_SIZE = 2, // a key's location or type, and its index
};

// By location and index, as LOAD KEY names them. NULL if there is no such key.
static struct springcard_key *key_at(struct sim_reader *reader, uint8_t location, unsigned index)
{
    struct springcard_state *state = reader->firmware_state;
    if (index >= SPRINGCARD_KEY_SLOTS)
        return NULL;
    if (location == KEY_STORED)
        return springcard_variant(reader)->stores_keys ? &state->stored_keys[index] : NULL;
    return index % TYPE_B_INDEX < VOLATILE_KEYS_OF_A_TYPE ? &state->ram.keys[index] : NULL;
}

uint16_t springcard_load_key(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    if (apdu->p1 != KEY_VOLATILE && apdu->p1 != KEY_STORED)
        return SW_WRONG_PARAMETERS;
    struct springcard_key *key = key_at(slot->reader, apdu->p1, apdu->p2);
    if (key == NULL)
        return SW_BAD_KEY_NUMBER;
    if (apdu->data.size != CLASSIC_KEY_SIZE)
        return SW_BAD_KEY_LENGTH;
    key->loaded = true;
    memcpy(key->value, apdu->data.data, CLASSIC_KEY_SIZE);
    slot->reader->signs.memory_writes += apdu->p1 == KEY_STORED;
    return SW_SUCCESS;
}

static uint16_t authenticate_with(struct sim_slot *slot, unsigned block, uint8_t location,
                                  unsigned index)
{
    uint8_t type = index >= TYPE_B_INDEX ? CLASSIC_KEY_B : CLASSIC_KEY_A;
    return springcard_use_key(slot->card, block, type, key_at(slot->reader, location, index));
}

static uint16_t authenticate_selected(struct sim_slot *slot, unsigned block, struct bytes selector)
{
    uint8_t first = selector.data[0];
    unsigned index = selector.data[1];
    if (first == KEY_VOLATILE || first == KEY_STORED)
        return authenticate_with(slot, block, first, index);
    if (first != CLASSIC_KEY_A && first != CLASSIC_KEY_B)
        return SW_NOT_ALLOWED;
    if (index & ~0x2FU)
        return SW_BAD_KEY_NUMBER;
    return authenticate_with(slot, block, index & KEY_STORED,
                             index % TYPE_B_INDEX + (first == CLASSIC_KEY_B ? TYPE_B_INDEX : 0U));
}

uint16_t springcard_authenticate(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    struct cursor cursor = cursor_on(apdu->data);
    uint8_t version = take_u8(&cursor);
    unsigned block = take_be16(&cursor);
    if (apdu->data.size != 5)
        return SW_WRONG_LENGTH;
    if (apdu_address(apdu) != 0 || version != 1)
        return SW_WRONG_PARAMETERS;
    return authenticate_selected(slot, block, cursor.rest);
}

// What one of the three instructions does once it is authenticated.
struct classic_job {
    struct sim_slot *slot;
    struct apdu apdu; // with P2 the block, and no key in its data
    struct bytes key; // a selector, a key, or nothing for every key that the reader has
    bool b_first;
    springcard_instruction *run;
};

static uint16_t try_key(const struct classic_job *job, uint8_t type, const uint8_t *key,
                        struct buffer *out)
{
    enum card_result result = classic_authenticate(job->slot->card, job->apdu.p2, type, key);
    out->size = 0;
    return result == CARD_OK ? job->run(job->slot, &job->apdu, out) : springcard_status_of(result);
}

static uint16_t try_every_key(const struct classic_job *job, uint8_t type, struct buffer *out)
{
    static const uint8_t locations[] = {KEY_STORED, KEY_VOLATILE};
    struct sim_reader *reader = job->slot->reader;
    uint16_t status = SW_SECURITY_NOT_SATISFIED;
    for (size_t i = 0; i < COUNT_OF(locations); i++) {
        for (unsigned index = 0; index <= LAST_KEY_SLOT && status == SW_SECURITY_NOT_SATISFIED;
             index++) {
            const struct springcard_key *key = NULL;
            if (springcard_speaks(reader, DIALECT_SPRINGCORE))
                key = springcore_key_at(reader, locations[i], index);
            else if ((index >= TYPE_B_INDEX) == (type == CLASSIC_KEY_B))
                key = key_at(reader, locations[i], index);
            if (key == NULL || !key->loaded)
                continue;
            card_reset(job->slot->card); // no second key can be tried without a new selection
            status = try_key(job, type, key->value, out);
        }
    }
    return status;
}

static uint16_t run_job(const struct classic_job *job, struct buffer *out)
{
    if (job->key.size == SELECTOR_SIZE) {
        uint16_t status = authenticate_selected(job->slot, job->apdu.p2, job->key);
        return status == SW_SUCCESS ? job->run(job->slot, &job->apdu, out) : status;
    }

    uint16_t status = is_classic(job->slot->card) ? SW_SECURITY_NOT_SATISFIED : SW_UNSUPPORTED;
    for (unsigned attempt = 0; attempt < 2 && status == SW_SECURITY_NOT_SATISFIED; attempt++) {
        bool is_b = job->b_first == (attempt == 0);
        uint8_t type = is_b ? CLASSIC_KEY_B : CLASSIC_KEY_A;
        if (job->key.size == CLASSIC_KEY_SIZE)
            status = try_key(job, type, job->key.data, out);
        if (job->key.size == 0)
            status = try_every_key(job, type, out);
    }
    return status;
}

static bool is_key_size(const struct sim_reader *reader, size_t size)
{
    bool has_selectors = !springcard_speaks(reader, DIALECT_SPRINGCORE) &&
                         !springcard_is_older_than(reader, CSB6_WITH_KEY_SELECTORS);
    return size == 0 || (size == SELECTOR_SIZE && has_selectors) || size == CLASSIC_KEY_SIZE;
}

uint16_t springcard_classic_read(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct classic_job job = {slot, *apdu, apdu->data, false, springcard_read_binary};
    return is_key_size(slot->reader, job.key.size) ? run_job(&job, out) : SW_WRONG_LENGTH;
}

uint16_t springcard_classic_write(struct sim_slot *slot, const struct apdu *apdu,
                                  struct buffer *out)
{
    size_t blocks_size = apdu->data.size / CLASSIC_BLOCK_SIZE * CLASSIC_BLOCK_SIZE;
    struct classic_job job = {slot, *apdu, bytes_after(apdu->data, blocks_size), true,
                              springcard_update_binary};
    job.apdu.data = bytes_first(apdu->data, blocks_size);
    return is_key_size(slot->reader, job.key.size) ? run_job(&job, out) : SW_WRONG_LENGTH;
}

// The data is the operand, most significant byte first, and the block to transfer to.
static uint16_t change_value(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    struct cursor cursor = cursor_on(apdu->data);
    uint32_t amount = take_be32(&cursor);
    return springcard_status_of(
        classic_change_value(slot->card, apdu->p1, apdu->p2, amount, take_u8(&cursor)));
}

uint16_t springcard_classic_value(struct sim_slot *slot, const struct apdu *apdu,
                                  struct buffer *out)
{
    if (apdu->p1 < CLASSIC_DECREMENT || apdu->p1 > CLASSIC_RESTORE)
        return SW_WRONG_PARAMETERS;
    struct cursor cursor = cursor_on(apdu->data);
    uint32_t amount = take_be32(&cursor);
    struct bytes key = take_bytes(&cursor, cursor.rest.size / 2 * 2);
    uint8_t target = cursor.rest.size > 0 ? take_u8(&cursor) : apdu->p2;
    // Whether a SpringCore takes a key here is unknown.
    if (apdu->data.size < 4 || !is_key_size(slot->reader, key.size) ||
        (key.size > 0 && springcard_speaks(slot->reader, DIALECT_SPRINGCORE)))
        return SW_WRONG_LENGTH;
    if (amount > INT32_MAX || (amount == 0) != (apdu->p1 == CLASSIC_RESTORE))
        return SW_NO_DIAGNOSIS | 0x3C; // invalid parameter

    struct buffer data = LOCAL_BUFFER(5);
    put_be32(&data, amount);
    put_u8(&data, target);
    struct classic_job job = {slot, *apdu, key, apdu->p1 == CLASSIC_INCREMENT, change_value};
    job.apdu.data = buffer_bytes(&data);
    return run_job(&job, out);
}

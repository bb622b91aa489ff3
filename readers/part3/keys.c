// LOAD KEYS and both forms of authentication.
#include <string.h>

#include "readers/part3/commands.h"
#include "readers/part3/key_slots.h"
#include "readers/part3/part3.h"
#include "readers/vendor.h"

enum location {
    VOLATILE = 0x00,
    NON_VOLATILE = 0x20,
};

enum {
    SW_NO_VOLATILE_MEMORY = 0x6986,
    SW_NO_NON_VOLATILE_MEMORY = 0x6987,
    // Where a reader has slots of each type, a key of type B has this in its number.
    TYPE_B_NUMBERS = 0x10,
};

static const struct key *keep(struct key_ring *ring, const struct apdu *load)
{
    struct key *key = &ring->loaded[load->p2];
    key->known = true;
    memcpy(key->value, load->data.data, KEY_SIZE);
    ring->is_non_volatile[load->p2] = load->p1 == NON_VOLATILE;
    return key;
}

void part3_forget_key(struct coupler *coupler, unsigned number)
{
    struct key_ring *ring = coupler->keys;
    if (number >= KEY_NUMBER_LIMIT)
        return;
    wipe(&ring->loaded[number], sizeof ring->loaded[number]);
    wipe(&ring->in_reader[number], sizeof ring->in_reader[number]);
}

void part3_watch_load(struct coupler *coupler, struct bytes command, uint16_t status)
{
    const struct interpreter *interpreter = coupler->vendor->interpreter_of(coupler);
    struct apdu load;
    if (!coupler->options.translate || interpreter == NULL || !apdu_parse(command, &load) ||
        load.cla != APDU_CLASS_READER || load.ins != INS_LOAD_KEYS ||
        (status != SW_SUCCESS && status != 0))
        return;
    const struct key_slot *slot =
        load.p1 == VOLATILE ? key_slot_numbered(interpreter, load.p2) : NULL;
    if (slot != NULL || interpreter->keys_share_numbers)
        part3_forget_key(coupler, load.p2);
    if (status == SW_SUCCESS && slot != NULL && load.data.size == KEY_SIZE) {
        coupler->keys->in_reader[slot->number] = *keep(coupler->keys, &load);
        coupler->keys->in_reader[slot->number].type = slot->type;
    }
}

static uint16_t load_volatile(struct request *request)
{
    const struct interpreter *interpreter = request->interpreter;
    if (interpreter->volatile_slot_count == 0 && request->coupler->options.key_slot_count == 0) {
        log_error(request->coupler->log,
                  "refused a volatile key, as this reader stores keys for good: load it as "
                  "non-volatile, or let `volatile_key_slot` in ifd-coupler.conf name a slot that "
                  "the driver may write");
        return SW_NO_VOLATILE_MEMORY;
    }
    keep(request->coupler->keys, &request->apdu);
    return SW_SUCCESS;
}

// The slot keeps a type with the key, and LOAD KEYS tells none. It stays A until B is asked for.
static uint16_t load_non_volatile(struct request *request)
{
    uint8_t number = request->apdu.p2;
    if (key_slot_is_lent(&request->coupler->options, number)) {
        log_error(request->coupler->log,
                  "refused to store key %u, as `volatile_key_slot` gives that slot to the driver: "
                  "use another number",
                  number);
        return SW_BAD_KEY_NUMBER;
    }
    struct key_ring *ring = request->coupler->keys;
    uint8_t type = ring->in_reader[number].type == KEY_B ? KEY_B : KEY_A;
    const struct key *key = keep(ring, &request->apdu);
    if (memcmp(ring->in_reader[number].value, key->value, KEY_SIZE) != 0)
        type = KEY_A;
    uint16_t status = key_slot_fill(request, (struct key_slot){number, type}, key);
    if (status != SW_SUCCESS)
        part3_forget_key(request->coupler, number);
    return status;
}

uint16_t part3_load_keys(struct request *request)
{
    const struct interpreter *interpreter = request->interpreter;
    const struct apdu *apdu = &request->apdu;
    bool is_added = apdu->p1 == VOLATILE && apdu->p2 < VOLATILE_KEY_COUNT &&
                    key_slot_numbered(interpreter, apdu->p2) == NULL;
    if (interpreter->volatile_slot_count > 0 && !is_added) {
        uint16_t status = request_pass_on(request);
        part3_watch_load(request->coupler, request->bytes, status);
        return status;
    }

    if (apdu->p1 != VOLATILE && apdu->p1 != NON_VOLATILE)
        return SW_WRONG_PARAMETERS;
    if (apdu->p2 >= (apdu->p1 == VOLATILE ? VOLATILE_KEY_COUNT : KEY_NUMBER_LIMIT))
        return SW_BAD_KEY_NUMBER;
    if (apdu->data.size != KEY_SIZE)
        return SW_BAD_KEY_LENGTH;
    if (interpreter->volatile_slot_count == 0 && interpreter->store_key == NULL) {
        log_error(request->coupler->log, "refused a key, as no way to give one to this reader is "
                                         "published: store it with the vendor's own tool");
        return apdu->p1 == VOLATILE ? SW_NO_VOLATILE_MEMORY : SW_NO_NON_VOLATILE_MEMORY;
    }
    return apdu->p1 == VOLATILE ? load_volatile(request) : load_non_volatile(request);
}

void part3_restore_keys(struct request *request)
{
    const struct interpreter *interpreter = request->interpreter;
    for (size_t i = 0; i < interpreter->volatile_slot_count; i++) {
        struct key_slot slot = interpreter->volatile_slots[i];
        const struct key *key = &request->coupler->keys->loaded[slot.number];
        if (key->known)
            key_slot_fill(request, slot, key);
    }
}

static bool is_standard_type(uint8_t type)
{
    return type == KEY_A || type == KEY_B;
}

uint16_t part3_put_key_name(struct request *request, const struct login *login, struct buffer *out)
{
    const struct interpreter *interpreter = request->interpreter;
    struct key_slot slot = {.number = login->number};
    uint16_t status = SW_SUCCESS;
    if (login->key.known && key_slot_choose(request, login, &slot))
        status = key_slot_fill(request, slot, &login->key);
    else
        part3_restore_keys(request);

    // A reader that lacks LOAD KEYS has the type stored with the key.
    bool names_type = interpreter->volatile_slot_count > 0 || !is_standard_type(login->type);
    put_u8(out, names_type ? login->type : 0);
    put_u8(out, names_type && slot.type != 0 ? slot.number % TYPE_B_NUMBERS : slot.number);
    return status;
}

static void find_key(const struct request *request, struct login *login)
{
    const struct key *loaded = request->coupler->keys->loaded;
    if (!is_standard_type(login->type) || login->number >= KEY_NUMBER_LIMIT)
        return;
    // The reader's own numbering comes first.
    const struct key_slot *own =
        key_slot_numbered(request->interpreter, login->number + (unsigned)TYPE_B_NUMBERS);
    if (own != NULL && own->type == login->type && loaded[own->number].known)
        login->number = own->number;
    login->key = loaded[login->number];

    bool was_borrowed = !login->key.known && request->coupler->keys->in_reader[login->number].known;
    if (was_borrowed && request->interpreter->starts_with_factory_keys)
        login->key = (struct key){true, .value = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}};
}

// The block, the key's type and its number, in either form of the command.
static struct bytes authentication_fields(const struct request *request)
{
    const struct apdu *apdu = &request->apdu;
    if (apdu->ins == INS_OBSOLETE_AUTHENTICATE)
        return bytes_after(request->bytes, 2);
    bool is_version_1 = apdu_address(apdu) == 0 && bytes_start_with(apdu->data, BYTES(0x01));
    return is_version_1 ? bytes_after(apdu->data, 1) : NO_BYTES;
}

uint16_t part3_authenticate(struct request *request)
{
    struct card_state *card = request->card;
    struct bytes fields = authentication_fields(request);
    struct cursor cursor = cursor_on(fields);
    card->logged_in = false;
    card->login_block = take_be16(&cursor);
    card->login = (struct login){.type = take_u8(&cursor)};
    card->login.number = take_u8(&cursor);
    if (!cursor_finished(&cursor))
        return request_pass_on(request);
    find_key(request, &card->login);

    struct buffer body = LOCAL_BUFFER(5);
    put_u8(&body, 0x01);
    put_be16(&body, (uint16_t)card->login_block);
    uint16_t status = part3_put_key_name(request, &card->login, &body);
    if (status != SW_SUCCESS)
        return status;

    bool is_the_readers_own = bytes_equal(bytes_after(buffer_bytes(&body), 1), fields) &&
                              (request->apdu.ins == INS_GENERAL_AUTHENTICATE ||
                               request->interpreter->has_obsolete_authenticate);
    status = is_the_readers_own ? request_pass_on(request)
                                : request_command(request, BYTES(INS_GENERAL_AUTHENTICATE, 0, 0),
                                                  buffer_bytes(&body), NULL);
    card->logged_in = status == SW_SUCCESS;
    return status;
}

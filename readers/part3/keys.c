// LOAD KEYS and both forms of authentication.
#include <string.h>

#include "readers/part3/commands.h"
#include "readers/part3/key_ring.h"
#include "readers/part3/key_slots.h"

enum {
    SW_NO_VOLATILE_MEMORY = 0x6986,
    SW_NO_NON_VOLATILE_MEMORY = 0x6987,
    // Where a reader has slots of each type, a key of type B has this in its number.
    TYPE_B_NUMBERS = 0x10,
};

static uint16_t load_volatile(struct request *request)
{
    const struct key_support *support = &request->family->keys;
    if (support->volatile_slot_count == 0 && request->options->key_slot_count == 0) {
        log_error(request->device->log,
                  "refused a volatile key, as this reader stores keys for good: load it as "
                  "non-volatile, or let `volatile_key_slot` in ifd-coupler.conf name a slot that "
                  "the driver may write");
        return SW_NO_VOLATILE_MEMORY;
    }
    key_ring_keep(request->keys, &request->apdu);
    return SW_SUCCESS;
}

// The slot keeps a type with the key, and LOAD KEYS tells none. It stays A until B is asked for.
static uint16_t load_non_volatile(struct request *request)
{
    uint8_t number = request->apdu.p2;
    if (key_slot_is_lent(request->options, number)) {
        log_error(request->device->log,
                  "refused to store key %u, as `volatile_key_slot` gives that slot to the driver: "
                  "use another number",
                  number);
        return SW_BAD_KEY_NUMBER;
    }
    struct key_ring *ring = request->keys;
    uint8_t type = ring->in_reader[number].type == KEY_B ? KEY_B : KEY_A;
    const struct key *key = key_ring_keep(ring, &request->apdu);
    if (memcmp(ring->in_reader[number].value, key->value, KEY_SIZE) != 0)
        type = KEY_A;
    uint16_t status = key_slot_fill(request, (struct key_slot){number, type}, key);
    if (status != SW_SUCCESS)
        key_ring_forget(request->keys, number);
    return status;
}

// False if the driver is to take the key.
static bool reader_answers_load(struct request *request)
{
    const struct key_support *support = &request->family->keys;
    const struct apdu *apdu = &request->apdu;
    bool is_added = support->volatile_slot_count == 0 ||
                    (apdu->p1 == VOLATILE && apdu->p2 < VOLATILE_KEY_COUNT &&
                     key_slot_numbered(support, apdu->p2) == NULL);
    if (is_added && request_has(request, LACKS_OTHER_KEY_SLOTS))
        return false;

    uint16_t status = request_pass_on(request);
    key_ring_watch_load(request->keys, request->device, apdu, status);
    // Keeping a key sends nothing, so even a plain failure counts as a refusal.
    if (is_added &&
        (status_is_refusal(status) || status == SW_FAILED || status == SW_BAD_KEY_NUMBER))
        request_take_back(request);
    return request->passed_on;
}

uint16_t part3_load_keys(struct request *request)
{
    const struct key_support *support = &request->family->keys;
    const struct apdu *apdu = &request->apdu;
    if (reader_answers_load(request))
        return SW_SUCCESS;

    if (apdu->p1 != VOLATILE && apdu->p1 != NON_VOLATILE)
        return SW_WRONG_PARAMETERS;
    if (apdu->p2 >= (apdu->p1 == VOLATILE ? VOLATILE_KEY_COUNT : KEY_NUMBER_LIMIT))
        return SW_BAD_KEY_NUMBER;
    if (apdu->data.size != KEY_SIZE)
        return SW_BAD_KEY_LENGTH;
    if (support->volatile_slot_count == 0 && support->store == NULL) {
        log_error(request->device->log, "refused a key, as no way to give one to this reader is "
                                        "published: store it with the vendor's own tool");
        return apdu->p1 == VOLATILE ? SW_NO_VOLATILE_MEMORY : SW_NO_NON_VOLATILE_MEMORY;
    }
    return apdu->p1 == VOLATILE ? load_volatile(request) : load_non_volatile(request);
}

void part3_restore_keys(struct request *request)
{
    const struct key_support *support = &request->family->keys;
    for (size_t i = 0; i < support->volatile_slot_count; i++) {
        struct key_slot slot = support->volatile_slots[i];
        const struct key *key = &request->keys->loaded[slot.number];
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
    const struct key_support *support = &request->family->keys;
    struct key_slot slot = {.number = login->number};
    uint16_t status = SW_SUCCESS;
    if (login->key.known && key_slot_choose(request, login, &slot))
        status = key_slot_fill(request, slot, &login->key);
    else
        part3_restore_keys(request);

    // A reader that lacks LOAD KEYS has the type stored with the key.
    bool names_type = support->volatile_slot_count > 0 || request->keys->reader_takes_keys ||
                      !is_standard_type(login->type);
    put_u8(out, names_type ? login->type : 0);
    put_u8(out, names_type && slot.type != 0 ? slot.number % TYPE_B_NUMBERS : slot.number);
    return status;
}

static void find_key(const struct request *request, struct login *login)
{
    const struct key *loaded = request->keys->loaded;
    if (!is_standard_type(login->type) || login->number >= KEY_NUMBER_LIMIT)
        return;
    // The reader's own numbering comes first.
    const struct key_slot *own =
        key_slot_numbered(&request->family->keys, login->number + (unsigned)TYPE_B_NUMBERS);
    if (own != NULL && own->type == login->type && loaded[own->number].known)
        login->number = own->number;
    login->key = loaded[login->number];

    bool was_borrowed = !login->key.known && request->keys->in_reader[login->number].known;
    if (was_borrowed && request_has(request, STARTS_WITH_FACTORY_KEYS))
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

// A reader that names the key in P2 has its own reading of the standard's form, if the last byte
// is 00.
static bool is_in_p2_form(const struct request *request)
{
    const struct apdu *apdu = &request->apdu;
    return request_has(request, NAMES_KEY_IN_P2) && apdu->ins == INS_GENERAL_AUTHENTICATE &&
           apdu->data.size == 5 && apdu->data.data[0] == 0x01 && apdu->data.data[4] == 0x00;
}

static uint16_t log_in_by_p2(struct request *request, const struct login *login)
{
    const struct apdu *apdu = &request->apdu;
    bool is_own_form = is_in_p2_form(request);
    bool is_volatile = login->number < VOLATILE_KEY_COUNT && (!is_own_form || apdu->p1 == VOLATILE);
    if (is_volatile && login->key.known) {
        uint16_t status =
            key_slot_fill(request, (struct key_slot){.number = login->number}, &login->key);
        if (status != SW_SUCCESS)
            return status;
    }
    if (is_own_form || !is_volatile)
        return request_pass_on(request);
    // Whether the reader also takes the standard's form is unknown. A failed login changes no card,
    // so any failure may be a refusal of that form.
    if (apdu->ins == INS_GENERAL_AUTHENTICATE) {
        uint16_t status = request_pass_on(request);
        if (status == SW_SUCCESS || status == 0)
            return status;
        request_take_back(request);
    }

    unsigned block = request->card->login_block;
    return request_command(request, BYTES(INS_GENERAL_AUTHENTICATE, VOLATILE, login->number),
                           BYTES(0x01, (uint8_t)(block >> 8), (uint8_t)block, login->type, 0x00),
                           NULL);
}

static uint16_t log_in(struct request *request, const struct login *login, struct bytes fields)
{
    struct buffer body = LOCAL_BUFFER(5);
    put_u8(&body, 0x01);
    put_be16(&body, (uint16_t)request->card->login_block);
    uint16_t status = part3_put_key_name(request, login, &body);
    if (status != SW_SUCCESS)
        return status;

    if (bytes_equal(bytes_after(buffer_bytes(&body), 1), fields)) {
        if (request->apdu.ins == INS_GENERAL_AUTHENTICATE ||
            request_has(request, HAS_OBSOLETE_AUTHENTICATE))
            return request_pass_on(request);
        if (!request_has(request, LACKS_OBSOLETE_AUTHENTICATE) && request_try_reader(request))
            return response_status(buffer_bytes(request->response));
    }
    return request_command(request, BYTES(INS_GENERAL_AUTHENTICATE, 0, 0), buffer_bytes(&body),
                           NULL);
}

uint16_t part3_authenticate(struct request *request)
{
    struct card_state *card = request->card;
    bool is_p2_form = is_in_p2_form(request);
    struct bytes fields =
        is_p2_form ? bytes_after(request->apdu.data, 1) : authentication_fields(request);
    struct cursor cursor = cursor_on(fields);
    card->logged_in = false;
    card->login_block = take_be16(&cursor);
    card->login = (struct login){.type = take_u8(&cursor)};
    card->login.number = take_u8(&cursor);
    if (!cursor_finished(&cursor))
        return request_pass_on(request);
    if (is_p2_form)
        card->login.number = request->apdu.p2;
    find_key(request, &card->login);

    uint16_t status = request_has(request, NAMES_KEY_IN_P2) ? log_in_by_p2(request, &card->login)
                                                            : log_in(request, &card->login, fields);
    card->logged_in = status == SW_SUCCESS;
    return status;
}

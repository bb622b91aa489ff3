#include "sim/cards/processor.h"

#include <string.h>

#include "sim/core/journal.h"

enum {
    CLASS_TEST = 0x80,
    INS_ECHO = 0xEE,
    INS_COUNT = 0x32,

    SELECT_BY_ID = 0x00,
    SELECT_BY_NAME = 0x04,
    NO_FILE = 0,
    CAPABILITY_FILE = 0xE103,
    NDEF_FILE = 0xE104,
};

struct processor_state {
    uint32_t count;
    bool application_selected;
    uint16_t file;
    uint8_t waiting[256];
    size_t waiting_size;
};

static const struct bytes ndef_application = BYTES_INIT(0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01);

static size_t ndef_file_size(const struct card *card)
{
    return card->kind.block_count * card->kind.block_size;
}

bool has_ndef_file(const struct card *card)
{
    return card->kind.behaviour == &processor_behaviour ||
           card->kind.behaviour == &t0_processor_behaviour;
}

size_t ndef_file_capacity(const struct card *card)
{
    return ndef_file_size(card) - NDEF_LENGTH_SIZE;
}

struct bytes ndef_file_message(const struct card *card)
{
    struct cursor cursor = cursor_on(bytes_of(card->memory, ndef_file_size(card)));
    size_t size = take_be16(&cursor);
    return bytes_first(cursor.rest, size);
}

bool ndef_file_store(struct card *card, struct bytes message)
{
    if (message.size > ndef_file_capacity(card))
        return false;
    struct buffer file = buffer_on(card->memory, ndef_file_size(card));
    put_be16(&file, (uint16_t)message.size);
    put_bytes(&file, message);
    put_zeros(&file, file.capacity - file.size);
    return true;
}

static uint16_t select_file(struct card *card, const struct apdu *apdu)
{
    struct processor_state *state = card->state;
    if (apdu->p1 == SELECT_BY_NAME) {
        state->application_selected = bytes_equal(apdu->data, ndef_application);
        state->file = NO_FILE;
        return state->application_selected ? SW_SUCCESS : SW_NOT_FOUND;
    }
    struct cursor cursor = cursor_on(apdu->data);
    uint16_t file = take_be16(&cursor);
    if (apdu->p1 != SELECT_BY_ID || !cursor_finished(&cursor) || !state->application_selected ||
        (file != CAPABILITY_FILE && file != NDEF_FILE))
        return SW_NOT_FOUND;
    state->file = file;
    return SW_SUCCESS;
}

static size_t wanted_size(const struct apdu *apdu)
{
    if (apdu->le != 0 || !apdu->has_le)
        return apdu->le;
    return apdu->extended ? APDU_MAX_EXTENDED_DATA : 256;
}

static uint16_t read_binary(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    const struct processor_state *state = card->state;
    // Mapping 2.0, 255 bytes at a time, and one file that all may read and write.
    struct buffer capabilities = LOCAL_BUFFER(15);
    put_bytes(&capabilities, BYTES(0x00, 0x0F, 0x20, 0x00, 0xFF, 0x00, 0xFF, 0x04, 0x06));
    put_be16(&capabilities, NDEF_FILE);
    put_be16(&capabilities, (uint16_t)ndef_file_size(card));
    put_zeros(&capabilities, 2);

    if (state->file == NO_FILE)
        return SW_NOT_ALLOWED;
    struct bytes file = state->file == NDEF_FILE ? bytes_of(card->memory, ndef_file_size(card))
                                                 : buffer_bytes(&capabilities);
    if (apdu_address(apdu) >= file.size)
        return SW_WRONG_PARAMETERS;
    put_bytes(out, bytes_first(bytes_after(file, apdu_address(apdu)), wanted_size(apdu)));
    return apdu->le > file.size - apdu_address(apdu) ? SW_END_OF_DATA : SW_SUCCESS;
}

static uint16_t update_binary(struct card *card, const struct apdu *apdu)
{
    const struct processor_state *state = card->state;
    if (state->file != NDEF_FILE)
        return state->file == NO_FILE ? SW_NOT_ALLOWED : SW_SECURITY_NOT_SATISFIED;
    if (apdu->data.size == 0)
        return SW_WRONG_LENGTH;
    if (apdu_address(apdu) + apdu->data.size > ndef_file_size(card))
        return SW_NO_SPACE;
    memcpy(card->memory + apdu_address(apdu), apdu->data.data, apdu->data.size);
    return SW_SUCCESS;
}

static uint16_t run_test_command(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    struct processor_state *state = card->state;
    if (apdu->ins != INS_ECHO && apdu->ins != INS_COUNT)
        return SW_UNKNOWN_INSTRUCTION;
    if (apdu->ins == INS_COUNT) {
        put_bytes(out, card_uid(card));
        put_be32(out, ++state->count);
    }
    put_bytes(out, apdu->data);
    return SW_SUCCESS;
}

static uint16_t run(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    if (apdu->cla == CLASS_TEST)
        return run_test_command(card, apdu, out);
    if (apdu->cla != 0x00)
        return SW_UNKNOWN_CLASS;
    switch (apdu->ins) {
    case INS_SELECT:
        return select_file(card, apdu);
    case INS_READ_BINARY:
        return read_binary(card, apdu, out);
    case INS_UPDATE_BINARY:
        return update_binary(card, apdu);
    case INS_GET_CHALLENGE:
        for (size_t i = 0; i < wanted_size(apdu); i++)
            put_u8(out, (uint8_t)g_random_int());
        return SW_SUCCESS;
    default:
        return SW_UNKNOWN_INSTRUCTION;
    }
}

static bool take_apdu(struct card *card, struct bytes bytes, struct buffer *response)
{
    struct apdu apdu;
    journal_add(card_uid(card), bytes);
    put_be16(response, apdu_parse(bytes, &apdu) ? run(card, &apdu, response) : SW_WRONG_LENGTH);
    return true;
}

static uint16_t get_response(struct processor_state *state, const struct apdu *apdu,
                             struct buffer *out)
{
    struct buffer waiting = {state->waiting, sizeof state->waiting, state->waiting_size, false};
    if (waiting.size == 0)
        return SW_CONDITIONS_NOT_SATISFIED;
    if (wanted_size(apdu) > waiting.size)
        return (uint16_t)(SW_WRONG_LE | waiting.size);
    put_bytes(out, bytes_first(buffer_bytes(&waiting), wanted_size(apdu)));
    buffer_drop_first(&waiting, wanted_size(apdu));
    state->waiting_size = waiting.size;
    return waiting.size > 0 ? (uint16_t)(SW_MORE_DATA | (waiting.size & 0xFF)) : SW_SUCCESS;
}

static uint16_t run_t0(struct card *card, struct bytes bytes, struct buffer *out)
{
    struct processor_state *state = card->state;
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu) || apdu.extended)
        return SW_WRONG_LENGTH;
    if (apdu.ins == INS_GET_RESPONSE)
        return get_response(state, &apdu, out);

    struct buffer waiting = buffer_on(state->waiting, sizeof state->waiting);
    uint16_t status = run(card, &apdu, apdu.data.size > 0 ? &waiting : out);
    state->waiting_size = waiting.size;
    return waiting.size > 0 ? (uint16_t)(SW_MORE_DATA | (waiting.size & 0xFF)) : status;
}

static bool take_t0_apdu(struct card *card, struct bytes bytes, struct buffer *response)
{
    journal_add(card_uid(card), bytes);
    put_be16(response, run_t0(card, bytes, response));
    return true;
}

// One NDEF record, the URI https://example.org.
static void format(struct card *card)
{
    struct bytes host = bytes_of_text("example.org");
    struct buffer file = buffer_on(card->memory, ndef_file_size(card));
    put_be16(&file, (uint16_t)(5 + host.size));
    put_bytes(&file, BYTES(0xD1, 0x01, (uint8_t)(1 + host.size), 'U', 0x04));
    put_bytes(&file, host);
}

static void reset(struct card *card)
{
    struct processor_state *state = card->state;
    *state = (struct processor_state){.count = state->count};
}

const struct card_behaviour processor_behaviour = {
    .state_size = sizeof(struct processor_state),
    .format = format,
    .reset = reset,
    .apdu = take_apdu,
};

const struct card_behaviour t0_processor_behaviour = {
    .state_size = sizeof(struct processor_state),
    .format = format,
    .reset = reset,
    .apdu = take_t0_apdu,
};

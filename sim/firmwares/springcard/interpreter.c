// The embedded APDU interpreter: its list of instructions, and the two that concern no card.
#include "sim/firmwares/springcard/repertoire.h"
#include "sim/firmwares/springcard/springcard.h"

enum {
    TEST_DELAY = 0x3F,
    TEST_ANY_FORMAT = 0xC0,
};

enum needs {
    NEEDS_NOTHING,
    NEEDS_CONTACTLESS_SLOT,
    NEEDS_CONTACTLESS_CARD,
    NEEDS_CONTACT_SLOT,
};

static uint16_t reader_control(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    if (apdu_address(apdu) != 0)
        return SW_WRONG_PARAMETERS;
    // The examples leave out the 58, and the text has it.
    bool repeats_class = bytes_start_with(apdu->data, BYTES(CLASS_CONTROL));
    uint8_t code =
        springcard_control(slot, CLASS_CONTROL, bytes_after(apdu->data, repeats_class), out);
    return code == 0 ? SW_SUCCESS : SW_NO_DIAGNOSIS | code;
}

static uint16_t test(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    slot->reader->work_ms = 1000U * (apdu->p2 & TEST_DELAY);
    size_t size = apdu->p1;
    if (apdu->p2 & TEST_ANY_FORMAT) {
        // SpringCard's own host code tests a link this way, and takes the size from Le.
        size = size == 0 ? MIN(apdu->le, 256) : size;
        if (apdu->data.size == size) {
            put_bytes(out, apdu->data);
            return SW_SUCCESS;
        }
    } else if (apdu->le > size) {
        return SW_NOT_FOUND;
    } else if (apdu->le != 0 && apdu->le < size) {
        return SW_WRONG_LE | apdu->p1;
    }
    for (size_t i = 0; i < size; i++)
        put_u8(out, (uint8_t)i);
    return SW_SUCCESS;
}

static const struct instruction {
    enum needs needs;
    springcard_instruction *run;
    springcard_instruction *run_on_springcore; // if it differs
} instructions[256] = {
    [INS_LOAD_KEYS] = {.needs = NEEDS_CONTACTLESS_SLOT,
                       .run = springcard_load_key,
                       .run_on_springcore = springcore_load_key},
    [INS_GENERAL_AUTHENTICATE] = {.needs = NEEDS_CONTACTLESS_CARD,
                                  .run = springcard_authenticate,
                                  .run_on_springcore = springcore_authenticate},
    [INS_READ_BINARY] = {.needs = NEEDS_CONTACTLESS_CARD, .run = springcard_read_binary},
    [INS_GET_DATA] = {.needs = NEEDS_NOTHING, .run = springcard_get_data},
    [INS_UPDATE_BINARY] = {.needs = NEEDS_CONTACTLESS_CARD,
                           .run = springcard_update_binary,
                           .run_on_springcore = springcore_update_binary},
    [INS_READER_CONTROL] = {.needs = NEEDS_NOTHING,
                            .run = reader_control,
                            .run_on_springcore = springcore_reader_control},
    [INS_CLASSIC_READ] = {.needs = NEEDS_CONTACTLESS_CARD, .run = springcard_classic_read},
    [INS_CLASSIC_WRITE] = {.needs = NEEDS_CONTACTLESS_CARD, .run = springcard_classic_write},
    [INS_CLASSIC_VALUE] = {.needs = NEEDS_CONTACTLESS_CARD, .run = springcard_classic_value},
    [INS_MEMORY_CONTROL] = {.needs = NEEDS_CONTACTLESS_CARD, .run = springcard_memory_control},
    [INS_SLOT_CONTROL] = {.needs = NEEDS_CONTACTLESS_SLOT, .run = springcard_slot_control},
    [INS_CONFIGURE_CALYPSO] = {.needs = NEEDS_CONTACT_SLOT, .run = springcard_configure_calypso},
    [INS_TEST] = {.needs = NEEDS_NOTHING, .run = test},
    [INS_ENCAPSULATE] = {.needs = NEEDS_NOTHING, .run = springcard_encapsulate},
};

static uint16_t run(struct sim_slot *slot, struct bytes bytes, struct buffer *out)
{
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu) && (apdu.ins != INS_TEST || !(apdu.p2 & TEST_ANY_FORMAT)))
        return SW_WRONG_LENGTH;
    uint16_t status = springcard_check_header(slot->reader, &apdu);
    if (status != SW_SUCCESS)
        return status;

    const struct instruction *instruction = &instructions[apdu.ins];
    enum needs needs = instruction->needs;
    bool is_contactless = slot->model->socket == SOCKET_CONTACTLESS;
    if (needs != NEEDS_NOTHING && is_contactless == (needs == NEEDS_CONTACT_SLOT))
        return SW_UNSUPPORTED;
    if (needs == NEEDS_CONTACTLESS_CARD && (!slot->present || !slot->reader->signs.field))
        return SW_CARD_MUTE;
    if (springcard_speaks(slot->reader, DIALECT_SPRINGCORE) &&
        instruction->run_on_springcore != NULL)
        return instruction->run_on_springcore(slot, &apdu, out);
    return instruction->run(slot, &apdu, out);
}

void springcard_interpret(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    struct buffer data = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    uint16_t status = run(slot, apdu, &data);
    if (data.overrun)
        status = SW_NO_DIAGNOSIS | 0x70; // its buffer overflowed
    if (status >> 8 == 0x90 || status == SW_END_OF_DATA)
        put_bytes(response, buffer_bytes(&data));
    put_be16(response, status);
}

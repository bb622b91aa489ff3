// The embedded APDU interpreter: its list of instructions, and the two that concern no card.
#include "sim/firmwares/springcard/springcard.h"

enum {
    INS_READER_CONTROL = 0xF0,
    INS_TEST = 0xFD,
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
    // A SpringCore also takes the class in P1 and the function in P2.
    bool is_in_header = apdu_address(apdu) != 0;
    if (is_in_header && !springcard_variant(slot->reader)->is_springcore)
        return SW_WRONG_PARAMETERS;
    struct buffer sequence = LOCAL_BUFFER(256);
    if (is_in_header)
        put_u8(&sequence, apdu->p2);
    // The examples leave out the 58, and the text has it.
    bool repeats_class = !is_in_header && bytes_start_with(apdu->data, BYTES(CLASS_CONTROL));
    put_bytes(&sequence, bytes_after(apdu->data, repeats_class));
    uint8_t code = springcard_control(slot, is_in_header ? apdu->p1 : CLASS_CONTROL,
                                      buffer_bytes(&sequence), out);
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

static const struct {
    uint8_t ins;
    enum needs needs;
    springcard_instruction *run;
} instructions[] = {
    {INS_LOAD_KEYS, NEEDS_CONTACTLESS_SLOT, springcard_load_key},
    {INS_GENERAL_AUTHENTICATE, NEEDS_CONTACTLESS_CARD, springcard_authenticate},
    {INS_READ_BINARY, NEEDS_CONTACTLESS_CARD, springcard_read_binary},
    {INS_GET_DATA, NEEDS_NOTHING, springcard_get_data},
    {INS_UPDATE_BINARY, NEEDS_CONTACTLESS_CARD, springcard_update_binary},
    {INS_READER_CONTROL, NEEDS_NOTHING, reader_control},
    {0xF3, NEEDS_CONTACTLESS_CARD, springcard_classic_read},
    {0xF4, NEEDS_CONTACTLESS_CARD, springcard_classic_write},
    {0xF5, NEEDS_CONTACTLESS_CARD, springcard_classic_value},
    {0xF6, NEEDS_CONTACTLESS_CARD, springcard_memory_control},
    {0xFB, NEEDS_CONTACTLESS_SLOT, springcard_slot_control},
    {0xFC, NEEDS_CONTACT_SLOT, springcard_configure_calypso},
    {INS_TEST, NEEDS_NOTHING, test},
    {0xFE, NEEDS_NOTHING, springcard_encapsulate},
};

static uint16_t run(struct sim_slot *slot, struct bytes bytes, struct buffer *out)
{
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu) && (apdu.ins != INS_TEST || !(apdu.p2 & TEST_ANY_FORMAT)))
        return SW_WRONG_LENGTH;
    if (!bytes_contain(springcard_variant(slot->reader)->instructions, apdu.ins))
        return SW_UNSUPPORTED;

    size_t i = 0;
    while (instructions[i].ins != apdu.ins)
        i++;
    enum needs needs = instructions[i].needs;
    bool is_contactless = slot->model->socket == SOCKET_CONTACTLESS;
    if (needs != NEEDS_NOTHING && is_contactless == (needs == NEEDS_CONTACT_SLOT))
        return SW_UNSUPPORTED;
    if (needs == NEEDS_CONTACTLESS_CARD && (!slot->present || !slot->reader->signs.field))
        return SW_CARD_MUTE;
    return instructions[i].run(slot, &apdu, out);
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

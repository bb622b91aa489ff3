// The transparent session of PC/SC Part 3: FF C2 00, with a list of objects.
#include <string.h>

#include "protocol/tlv.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/acs/acs.h"

enum function {
    MANAGE,
    EXCHANGE,
    SWITCH,
};

enum tag {
    GET_VERSION = 0x80,
    START = 0x81,
    END = 0x82,
    FIELD_OFF = 0x83,
    FIELD_ON = 0x84,
    PROTOCOL = 0x8F,
    FRAMING = 0x90,
    BITS_SENT = 0x91,
    BITS_RECEIVED = 0x92,
    TRANSMIT = 0x93,
    RECEIVE = 0x94,
    TRANSCEIVE = 0x95,
    RECEPTION_STATUS = 0x96,
    CARD_ANSWER = 0x97,
    OUTCOME = 0xC0,
    TIMER = 0x5F46,
    ATR = 0x5F51,
    GET_PARAMETERS = 0xFF6D,
    SET_PARAMETERS = 0xFF6E,
};

enum {
    SENDS_NO_CRC = 0x01,
    KEEPS_CRC = 0x02,
    TYPE_B_PARAMETERS = 0x0A,
    SW_CARD_SILENT = 0x6401,
    ANY_SIZE = -1,
};

typedef uint16_t object_handler(struct sim_slot *slot, struct tlv object, struct buffer *out);

static struct transparent_session *session_of(const struct sim_slot *slot)
{
    return &((struct acs_state *)slot->reader->firmware_state)->session;
}

static uint16_t manage(struct sim_slot *slot, struct tlv object, struct buffer *out)
{
    if (object.tag == GET_VERSION)
        put_tlv(out, GET_VERSION, BYTES(0x01, 0x00, 0x00));
    if (object.tag == START || object.tag == END)
        *session_of(slot) = (struct transparent_session){.is_open = object.tag == START};
    if (object.tag == START && acs_variant(slot->reader)->session_spoils_reads)
        ((struct acs_state *)slot->reader->firmware_state)->reads_are_spoilt = true;
    if (object.tag == TIMER)
        session_of(slot)->has_timer = true;
    if (object.tag == FIELD_OFF && slot->card != NULL)
        card_reset(slot->card);
    if (object.tag == FIELD_OFF || object.tag == FIELD_ON || object.tag == END)
        slot->reader->signs.field = object.tag != FIELD_OFF;
    if (object.tag == FRAMING)
        session_of(slot)->framing = object.value.data[0];
    sim_reader_look(slot->reader);
    return SW_SUCCESS;
}

static uint16_t use_parameters(struct sim_slot *slot, struct tlv object, struct buffer *out)
{
    struct transparent_session *session = session_of(slot);
    struct cursor cursor = cursor_on(object.value);
    struct buffer values = LOCAL_BUFFER(255);
    for (struct tlv parameter; cursor.rest.size > 0;) {
        if (!take_tlv(&cursor, &parameter) || parameter.tag == 0 ||
            parameter.tag >= COUNT_OF(session->parameters))
            return SW_WRONG_DATA;
        size_t size = parameter.tag == TYPE_B_PARAMETERS ? 4 : 1;
        if (object.tag == GET_PARAMETERS)
            put_tlv(&values, parameter.tag, bytes_of(session->parameters[parameter.tag], size));
        else if (parameter.value.size == size)
            memcpy(session->parameters[parameter.tag], parameter.value.data, size);
        else
            return SW_WRONG_LENGTH;
    }
    if (object.tag == GET_PARAMETERS)
        put_tlv(out, GET_PARAMETERS, buffer_bytes(&values));
    return SW_SUCCESS;
}

// With no timer, the reader stops listening before an ISO 15693 tag has programmed its memory.
static bool is_answered_too_late(const struct sim_slot *slot, struct bytes frame)
{
    struct bytes writes_and_locks = BYTES(0x21, 0x22, 0x24, 0x27, 0x28, 0x29, 0x2A);
    return !session_of(slot)->has_timer && is_iso15693(slot->card) && frame.size > 1 &&
           bytes_contain(writes_and_locks, frame.data[1]);
}

static void transmit(struct sim_slot *slot, struct bytes frame)
{
    struct transparent_session *session = session_of(slot);
    struct buffer answer = buffer_on(session->received, sizeof session->received);
    bool is_sound = slot->present;
    if (is_sound && session->framing & SENDS_NO_CRC) {
        struct cursor cursor = cursor_on(frame);
        frame = take_bytes(&cursor, frame.size - 2);
        is_sound = take_le16(&cursor) == frame_crc(slot->card, frame) && !cursor.overrun;
    }
    if (is_sound && acs_exchange(slot, frame, &answer) && session->framing & KEEPS_CRC &&
        !type2_is_four_bits(slot->card, buffer_bytes(&answer)))
        put_le16(&answer, frame_crc(slot->card, buffer_bytes(&answer)));
    session->received_size =
        answer.overrun || (is_sound && is_answered_too_late(slot, frame)) ? 0 : answer.size;
}

static uint16_t exchange(struct sim_slot *slot, struct tlv object, struct buffer *out)
{
    struct transparent_session *session = session_of(slot);
    if (!session->is_open)
        return SW_NOT_ALLOWED;
    if (object.tag != RECEIVE)
        transmit(slot, object.value);
    if (object.tag == TRANSMIT)
        return SW_SUCCESS;

    struct bytes answer = bytes_of(session->received, session->received_size);
    session->received_size = 0;
    if (answer.size == 0 || !slot->present)
        return SW_CARD_SILENT;
    put_tlv(out, BITS_RECEIVED, BYTES(type2_is_four_bits(slot->card, answer) ? 4 : 0));
    put_tlv(out, RECEPTION_STATUS, BYTES(0x00, 0x00));
    put_tlv(out, CARD_ANSWER, answer);
    return SW_SUCCESS;
}

static uint16_t switch_protocol(struct sim_slot *slot, struct tlv object, struct buffer *out)
{
    static const enum technology standards[] = {TECH_ISO14443A, TECH_ISO14443B, TECH_ISO15693,
                                                TECH_FELICA};
    uint8_t standard = object.value.data[0];
    uint8_t layer = object.value.data[1];
    if (standard >= COUNT_OF(standards) || layer > 4)
        return SW_WRONG_DATA;
    struct card *card = slot->card;
    slot->reader->signs.field = true;
    if (layer < 3)
        return SW_SUCCESS;
    if (!slot->present || card->kind.technology != standards[standard] ||
        (layer == 4 && !card_takes_apdus(card)))
        return SW_CARD_SILENT;

    card_reset(card);
    struct buffer atr = LOCAL_BUFFER(64);
    acs_firmware.put_atr(slot, &atr);
    if (layer == 4)
        put_tlv(out, ATR, buffer_bytes(&atr));
    else if (card->kind.technology == TECH_ISO14443A)
        put_tlv(out, PROTOCOL, BYTES(card->kind.sak));
    else if (card->kind.technology == TECH_ISO14443B)
        put_tlv(out, PROTOCOL, bytes_after(card->kind.greeting, 4));
    return SW_SUCCESS;
}

#define IN(function) (1U << (function))

// Those with no handler concern single bits, which are not simulated.
static const struct {
    enum tag tag;
    unsigned functions;
    int size;
    object_handler *run;
} objects[] = {
    {.tag = GET_VERSION, .functions = IN(MANAGE), .size = ANY_SIZE, .run = manage},
    {.tag = START, .functions = IN(MANAGE), .size = 0, .run = manage},
    {.tag = END, .functions = IN(MANAGE), .size = 0, .run = manage},
    {.tag = FIELD_OFF, .functions = IN(MANAGE), .size = 0, .run = manage},
    {.tag = FIELD_ON, .functions = IN(MANAGE), .size = 0, .run = manage},
    {.tag = TIMER, .functions = IN(MANAGE) | IN(EXCHANGE), .size = 4, .run = manage},
    {.tag = GET_PARAMETERS,
     .functions = IN(MANAGE) | IN(EXCHANGE),
     .size = ANY_SIZE,
     .run = use_parameters},
    {.tag = SET_PARAMETERS,
     .functions = IN(MANAGE) | IN(EXCHANGE),
     .size = ANY_SIZE,
     .run = use_parameters},
    {.tag = FRAMING, .functions = IN(EXCHANGE), .size = 2, .run = manage},
    {.tag = BITS_SENT, .functions = IN(EXCHANGE), .size = 1},
    {.tag = BITS_RECEIVED, .functions = IN(EXCHANGE), .size = 1},
    {.tag = TRANSMIT, .functions = IN(EXCHANGE), .size = ANY_SIZE, .run = exchange},
    {.tag = RECEIVE, .functions = IN(EXCHANGE), .size = 0, .run = exchange},
    {.tag = TRANSCEIVE, .functions = IN(EXCHANGE), .size = ANY_SIZE, .run = exchange},
    {.tag = PROTOCOL, .functions = IN(SWITCH), .size = 2, .run = switch_protocol},
};

static uint16_t run_object(struct sim_slot *slot, enum function function, struct cursor *list,
                           struct buffer *out)
{
    struct tlv object;
    if (!take_tlv(list, &object))
        return SW_WRONG_LENGTH;
    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        if (objects[i].tag != object.tag || !(objects[i].functions & IN(function)))
            continue;
        if (objects[i].size != ANY_SIZE && (size_t)objects[i].size != object.value.size)
            return SW_WRONG_LENGTH;
        return objects[i].run != NULL ? objects[i].run(slot, object, out) : SW_SUCCESS;
    }
    return SW_UNSUPPORTED;
}

uint16_t acs_transparent(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    if (apdu_address(apdu) > SWITCH)
        return SW_UNSUPPORTED;
    struct cursor list = cursor_on(apdu->data);
    struct buffer answers = LOCAL_BUFFER(500);
    uint16_t status = SW_SUCCESS;
    uint8_t position = 0;
    for (; list.rest.size > 0 && status == SW_SUCCESS; position++)
        status = run_object(slot, apdu->p2, &list, &answers);

    put_tlv(out, OUTCOME,
            BYTES(status == SW_SUCCESS ? 0 : position, (uint8_t)(status >> 8), (uint8_t)status));
    put_bytes(out, buffer_bytes(&answers));
    out->overrun |= answers.overrun;
    return SW_SUCCESS;
}

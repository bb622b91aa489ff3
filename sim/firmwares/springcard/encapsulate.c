// ENCAPSULATE: a card's own frames, and APDUs for another slot.
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/springcard/springcard.h"

enum {
    IN_THE_STREAM = 0x00, // of T=CL, T=0 or T=1
    TYPE_A_AT_212 = 0x03, // on a SpringCore; the K663 speaks FeliCa
    WITH_UID = 0x05,
    WITH_CRC = 0x08,
    TO_CONTACT_SLOT = 0x80,
    TO_LAST_SAM = 0x84,
    PLAIN_ERRORS = 0x80, // in P2
};

#define B_MODULATION \
    (TECH_BIT(TECH_ISO14443B) | TECH_BIT(TECH_SR) | TECH_BIT(TECH_CTS) | TECH_BIT(TECH_PICOPASS))

// Which cards hear a frame, by P1.
static const unsigned listeners[16] = {
    [0x01] = TECH_BIT(TECH_ISO14443A), [0x02] = B_MODULATION,
    [0x03] = TECH_BIT(TECH_FELICA),    [0x04] = TECH_BIT(TECH_ISO15693),
    [0x05] = TECH_BIT(TECH_ISO15693),  [0x07] = TECH_BIT(TECH_FELICA),
    [0x09] = TECH_BIT(TECH_ISO14443A), [0x0A] = B_MODULATION,
    [0x0C] = TECH_BIT(TECH_ISO15693),
};

static bool put_frame(const struct card *card, const struct apdu *apdu, struct buffer *frame)
{
    struct bytes data = apdu->data;
    if (apdu->p1 & WITH_CRC) {
        struct cursor cursor = cursor_on(data);
        put_bytes(frame, take_bytes(&cursor, data.size - 2));
        return take_le16(&cursor) == frame_crc(card, buffer_bytes(frame)) && !cursor.overrun;
    }
    size_t head = data.size > 1 && data.data[1] >= ISO15693_FIRST_CUSTOM ? 3 : 2;
    put_bytes(frame, bytes_first(data, head));
    put_bytes(frame, apdu->p1 == WITH_UID ? card_uid(card) : NO_BYTES);
    put_bytes(frame, bytes_after(data, head));
    return true;
}

static uint16_t send_frame(struct sim_slot *slot, const struct apdu *apdu, struct buffer *answer)
{
    struct card *card = slot->card;
    // Frames with their own parity bits are those of MIFARE's cipher, which is not simulated.
    if ((apdu->p1 & 0x8F) == 0x0F)
        return SW_CARD_MUTE;
    if (apdu->p1 >= COUNT_OF(listeners) || listeners[apdu->p1] == 0 ||
        slot->model->socket != SOCKET_CONTACTLESS)
        return SW_WRONG_PARAMETERS;

    unsigned heard_by = listeners[apdu->p1];
    if (apdu->p1 == TYPE_A_AT_212 && springcard_speaks(slot->reader, DIALECT_SPRINGCORE))
        heard_by = TECH_BIT(TECH_ISO14443A);

    struct buffer frame = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND + 8);
    if (!slot->present || !slot->reader->signs.field ||
        !(heard_by & TECH_BIT(card->kind.technology)) || !put_frame(card, apdu, &frame) ||
        !card_frame(card, buffer_bytes(&frame), answer))
        return SW_CARD_MUTE;
    if (type2_is_four_bits(card, buffer_bytes(answer)))
        return SW_SUCCESS | 4;
    if (apdu->p1 & WITH_CRC)
        put_le16(answer, frame_crc(card, buffer_bytes(answer)));
    return SW_SUCCESS;
}

static uint16_t send_to_other_slot(struct sim_reader *reader, const struct apdu *apdu,
                                   struct buffer *answer)
{
    g_autofree char *label = apdu->p1 == TO_CONTACT_SLOT
                                 ? g_strdup("contact")
                                 : g_strdup_printf("sam%d", apdu->p1 - TO_CONTACT_SLOT);
    struct sim_slot *slot = sim_reader_slot(reader, label, NULL);
    if (slot == NULL)
        return SW_WRONG_PARAMETERS;
    struct buffer atr = LOCAL_BUFFER(64);
    return (slot->powered || sim_slot_power_on(slot, &atr)) &&
                   springcard_exchange(slot, apdu->data, answer)
               ? SW_SUCCESS
               : SW_CARD_MUTE;
}

uint16_t springcard_encapsulate(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    uint16_t status = SW_SUCCESS;
    if (apdu->p1 == IN_THE_STREAM)
        status =
            slot->present && springcard_exchange(slot, apdu->data, &answer) ? status : SW_CARD_MUTE;
    else if (apdu->p1 >= TO_CONTACT_SLOT && apdu->p1 <= TO_LAST_SAM)
        status = send_to_other_slot(slot->reader, apdu, &answer);
    else
        status = send_frame(slot, apdu, &answer);

    if (status >> 8 != 0x90)
        return status >> 8 == 0x6F && apdu->p2 & PLAIN_ERRORS ? SW_FAILED : status;
    uint16_t length_status = put_as_asked(apdu, buffer_bytes(&answer), out);
    out->overrun |= answer.overrun;
    return length_status == SW_SUCCESS ? status : length_status;
}

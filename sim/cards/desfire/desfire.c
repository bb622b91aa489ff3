#include "sim/cards/desfire/desfire.h"

#include "sim/cards/desfire/iso.h"
#include "sim/cards/desfire/native.h"
#include "sim/core/journal.h"

enum {
    ISO_CLASS = 0x00,
    // ISO 14443-3, 6.5.4: a UID of four bytes that starts so is a random one.
    RANDOM_UID_MARK = 0x08,
    ATQA_UID_SIZE_BITS = 0x00C0,
};

bool is_desfire(const struct card *card)
{
    return card->kind.behaviour == &desfire_behaviour;
}

struct desfire_content *desfire_content_of(const struct card *card)
{
    return &((struct desfire *)card->state)->content;
}

// A 4 KB card as it leaves the factory: no application, and a DES master key of zeros.
static void format(struct card *card)
{
    struct desfire *desfire = card->state;
    struct desfire_content *content = &desfire->content;
    struct buffer version = buffer_on(content->version, sizeof content->version);
    put_bytes(&version, BYTES(0x04, 0x01, 0x01, 0x01, 0x00, 0x18, 0x05)); // hardware 1.0
    put_bytes(&version, BYTES(0x04, 0x01, 0x01, 0x01, 0x04, 0x18, 0x05)); // software 1.4
    put_bytes(&version, bytes_of(card->uid, DESFIRE_UID_SIZE));
    put_bytes(&version, BYTES(0xBA, 0x5C, 0x00, 0x00, 0x01, 0x01, 0x20)); // batch, week and year
    content->picc.key_count = 1;
    content->picc.key_settings = DESFIRE_MASTER_KEY_CHANGEABLE | DESFIRE_FREE_LISTING |
                                 DESFIRE_FREE_CREATION | DESFIRE_SETTINGS_CHANGEABLE;
    desfire_erase(content);
}

static void draw_uid(struct card *card)
{
    struct buffer uid = buffer_on(card->uid, sizeof card->uid);
    put_u8(&uid, RANDOM_UID_MARK);
    desfire_put_random(&uid, 3);
    card->uid_size = uid.size;
    card->kind.atqa &= (uint16_t)~ATQA_UID_SIZE_BITS;
}

static void reset(struct card *card)
{
    struct desfire *desfire = card->state;
    desfire_select(desfire, &desfire->content.picc);
    desfire->frames.direction = FRAMES_NONE;
    if (desfire->next_ats[0] != 0)
        card_set_greeting(card, bytes_of(desfire->next_ats, desfire->next_ats[0]));
    desfire->next_ats[0] = 0;
    if (desfire->content.configuration & DESFIRE_RANDOM_UID)
        draw_uid(card);
}

static uint16_t take_apdu(struct desfire *desfire, struct bytes bytes, struct buffer *out)
{
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu) || apdu.extended)
        return SW_WRONG_LENGTH;
    if (apdu.cla == ISO_CLASS)
        return desfire_take_iso_command(desfire, &apdu, out);
    if (apdu_address(&apdu) != 0)
        return SW_WRONG_PARAMETERS;
    return (uint16_t)(DESFIRE_WRAPPED_SW1 << 8 |
                      desfire_take_frame(desfire, apdu.ins, apdu.data, out));
}

// No native command has the code of either class.
static bool take_message(struct card *card, struct bytes message, struct buffer *response)
{
    uint8_t first = message.data[0];
    journal_add(card_uid(card), message);
    if (first == ISO_CLASS || first == DESFIRE_WRAPPED_CLASS) {
        put_be16(response, take_apdu(card->state, message, response));
        return true;
    }
    struct buffer data = LOCAL_BUFFER(DESFIRE_MAX_FRAME_DATA);
    put_u8(response,
           (uint8_t)desfire_take_frame(card->state, first, bytes_after(message, 1), &data));
    put_bytes(response, buffer_bytes(&data));
    return true;
}

const struct card_behaviour desfire_behaviour = {
    .state_size = sizeof(struct desfire),
    .format = format,
    .reset = reset,
    .apdu = take_message,
};

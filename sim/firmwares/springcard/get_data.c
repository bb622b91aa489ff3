// GET DATA.
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/springcard/springcard.h"
#include "support/hex.h"

enum item {
    SERIAL_NUMBER = 0x0000,
    HISTORICAL_BYTES = 0x0100,
    COMPLETE_IDENTIFIER = 0xF000,
    CARD_TYPE = 0xF100,
    NFC_TAG_TYPE = 0xF101,
    SHORT_SERIAL_NUMBER = 0xF200,
    ATR = 0xFA00,
    SPEED_INDEXES = 0xFC00,
    SPEED_FROM_CARD = 0xFC01,
    SPEED_TO_CARD = 0xFC02,
    ANTENNA = 0xFC03,
    ABOUT_THE_READER = 0xFF,
};

static void put_complete_identifier(struct card *card, struct buffer *out)
{
    switch (card->kind.technology) {
    case TECH_ISO14443A:
        put_le16(out, card->kind.atqa);
        put_u8(out, card->kind.sak);
        put_bytes(out, card_uid(card));
        break;
    case TECH_ISO15693:
        iso15693_command(card, BYTES(ISO15693_GET_SYSTEM_INFORMATION), out);
        break;
    case TECH_TYPE1:
        put_bytes(out, card->kind.greeting);
        break;
    default:
        put_bytes(out, card_uid(card));
        put_bytes(out, card->kind.greeting);
        break;
    }
}

static uint8_t nfc_tag_type(const struct card *card)
{
    if (card->kind.technology == TECH_TYPE1)
        return card->kind.greeting.data[0] >> 4 == 1;
    return is_type2(card) ? 2 : card->kind.technology == TECH_FELICA ? 3 : 0;
}

// The highest that register C4 allows: 0 for 106 kbit/s, up to 3 for 848.
static uint8_t speed_index(const struct sim_slot *slot, bool to_card)
{
    unsigned shift =
        (slot->card->kind.technology == TECH_ISO14443A ? 8U : 0U) + (to_card ? 0U : 4U);
    unsigned allowed = springcard_setting(slot->reader, REGISTER_SPEEDS, 0, 2) >> shift;
    if (!springcard_ram(slot->reader)->is_at_layer_4)
        return 0;
    return allowed & 4 ? 3 : allowed & 2 ? 2 : allowed & 1;
}

static bool put_speed(const struct sim_slot *slot, enum item item, struct buffer *out)
{
    if (item == SPEED_INDEXES)
        put_bytes(out, BYTES(speed_index(slot, false), speed_index(slot, true)));
    else if (item == ANTENNA)
        put_u8(out, 0);
    else
        put_be16(out, (uint16_t)(106 << speed_index(slot, item == SPEED_TO_CARD)));
    return item == SPEED_INDEXES || !springcard_speaks(slot->reader, DIALECT_CSB6);
}

static bool put_card_item(struct sim_slot *slot, enum item item, struct buffer *out)
{
    struct card *card = slot->card;
    enum technology technology = card->kind.technology;
    struct bytes uid = card_uid(card);
    switch (item) {
    case SERIAL_NUMBER:
    case SHORT_SERIAL_NUMBER: {
        bool is_cut = item == SHORT_SERIAL_NUMBER && technology == TECH_ISO14443A;
        for (size_t i = 0; i < (is_cut ? 4 : uid.size); i++)
            put_u8(out, uid.data[is_cut ? 3 - i : i]); // "classical" order is last byte first
        return true;
    }
    case HISTORICAL_BYTES:
        put_bytes(out,
                  technology == TECH_FELICA ? card->kind.greeting : card_historical_bytes(card));
        return technology == TECH_FELICA || card_takes_apdus(card);
    case COMPLETE_IDENTIFIER:
        put_complete_identifier(card, out);
        return true;
    case CARD_TYPE:
        put_u8(out, springcard_pix(slot).standard);
        put_be16(out, springcard_pix(slot).name);
        return true;
    case NFC_TAG_TYPE:
        put_u8(out, nfc_tag_type(card));
        return true;
    case ATR:
        springcard_put_atr(slot, out);
        return true;
    default:
        return item >= SPEED_INDEXES && item <= ANTENNA && put_speed(slot, item, out);
    }
}

static bool put_reader_item(const struct sim_reader *reader, uint8_t which, struct buffer *out)
{
    const struct springcard_variant *variant = springcard_variant(reader);
    if (which == 0x00)
        return hex_parse(reader->serial_number, out);
    if (which == 0x01 && variant->follows_csb6_history)
        put_bytes(out, BYTES(0x30, 0xFF, 0xFF, 0x0F, 0x04)); // the RC632's product code
    else if (which == 0x02 && variant->dialect == DIALECT_K663)
        put_bytes(out, bytes_of_text(variant->chip));
    else
        return which >= 0x81 && which <= 0x85 &&
               springcard_put_product_information(reader, which & 0x0F, out);
    return true;
}

uint16_t springcard_get_data(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct buffer data = LOCAL_BUFFER(255);
    bool is_contactless = slot->model->socket == SOCKET_CONTACTLESS;
    if (apdu->p1 == ABOUT_THE_READER) {
        if (!put_reader_item(slot->reader, apdu->p2, &data))
            return SW_WRONG_PARAMETERS;
    } else if (!slot->present || slot->card == NULL) {
        return SW_CARD_MUTE;
    } else if (!is_contactless && apdu_address(apdu) == ATR) {
        put_bytes(&data, slot->card->kind.greeting);
    } else if (!is_contactless || !put_card_item(slot, apdu_address(apdu), &data)) {
        return apdu_address(apdu) == HISTORICAL_BYTES || !is_contactless ? SW_UNSUPPORTED
                                                                         : SW_WRONG_PARAMETERS;
    }
    return put_as_asked(apdu, buffer_bytes(&data), out);
}

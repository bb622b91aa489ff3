#include "sim/firmwares/firmware.h"

#include "protocol/pseudo_atr.h"
#include "sim/cards/crc.h"

struct bytes card_historical_bytes(const struct card *card)
{
    struct bytes historical = NO_BYTES;
    if (card->kind.technology == TECH_INNOVATRON)
        return card->kind.greeting;
    if (card->kind.technology == TECH_ISO14443A && card_takes_apdus(card))
        ats_parse(card->kind.greeting, &historical);
    return historical;
}

void put_atqb(const struct card *card, struct buffer *out)
{
    put_u8(out, 0x50);
    put_bytes(out, bytes_first(card_uid(card), PUPI_SIZE));
    put_bytes(out, card->kind.greeting);
}

void put_part3_atr(const struct card *card, struct pix pix, struct buffer *atr)
{
    struct buffer atqb = LOCAL_BUFFER(ATQB_SIZE + 1);
    struct type_b_card type_b;
    put_atqb(card, &atqb);
    if (!card_takes_apdus(card))
        pseudo_atr_put_storage(atr, pix);
    else if (card->kind.technology == TECH_ISO14443B &&
             atqb_parse(buffer_bytes(&atqb), &type_b, &(struct bytes){0}))
        pseudo_atr_put_type_b(atr, &type_b);
    else
        pseudo_atr_put(atr, card_historical_bytes(card));
}

uint16_t put_as_asked(const struct apdu *apdu, struct bytes data, struct buffer *out)
{
    if (apdu->le != 0 && apdu->le < data.size)
        return (uint16_t)(SW_WRONG_LE | (data.size & 0xFF));
    put_bytes(out, data);
    if (apdu->le <= data.size)
        return SW_SUCCESS;
    put_zeros(out, apdu->le - data.size);
    return SW_END_OF_DATA;
}

// ISO 14443-3, annex B. ISO 15693 uses that of type B.
uint16_t frame_crc(const struct card *card, struct bytes frame)
{
    bool is_type_a = card->kind.technology == TECH_ISO14443A;
    return is_type_a ? crc_a(frame) : crc_b(frame);
}

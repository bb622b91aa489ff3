#include "protocol/pseudo_atr.h"

// A category indicator, then an application identifier under the PC/SC Workgroup's RID.
static const struct bytes storage_prefix =
    BYTES_INIT(0x80, 0x4F, 0x0C, 0xA0, 0x00, 0x00, 0x03, 0x06);
static const struct bytes storage_suffix = BYTES_INIT(0x00, 0x00, 0x00, 0x00);

void pseudo_atr_put(struct buffer *out, struct bytes historical)
{
    historical = bytes_first(historical, ATR_MAX_HISTORICAL);
    struct bytes interface = BYTES((uint8_t)(0x80 | historical.size), 0x80, 0x01);
    put_u8(out, 0x3B);
    put_bytes(out, interface);
    put_bytes(out, historical);
    put_u8(out, bytes_xor(interface) ^ bytes_xor(historical));
}

bool pseudo_atr_parse(struct bytes atr, struct bytes *historical)
{
    struct atr parsed;
    if (atr_parse(atr, &parsed) != ATR_WELL_FORMED)
        return false;
    *historical = parsed.historical;
    return bytes_start_with(atr, BYTES(0x3B, (uint8_t)(0x80 | historical->size), 0x80, 0x01));
}

void pseudo_atr_put_type_b(struct buffer *out, const struct type_b_card *card)
{
    struct buffer historical = LOCAL_BUFFER(ATR_MAX_HISTORICAL);
    put_bytes(&historical, bytes_of(card->application_data, sizeof card->application_data));
    put_bytes(&historical, bytes_of(card->protocol_info, sizeof card->protocol_info));
    put_u8(&historical, (uint8_t)(card->mbli << 4));
    pseudo_atr_put(out, buffer_bytes(&historical));
}

static void take_atqb_fields(struct cursor *cursor, struct type_b_card *card)
{
    for (size_t i = 0; i < sizeof card->application_data; i++)
        card->application_data[i] = take_u8(cursor);
    for (size_t i = 0; i < sizeof card->protocol_info; i++)
        card->protocol_info[i] = take_u8(cursor);
}

bool pseudo_atr_parse_type_b(struct bytes atr, struct type_b_card *card)
{
    struct bytes historical;
    if (!pseudo_atr_parse(atr, &historical))
        return false;
    struct cursor cursor = cursor_on(historical);
    take_atqb_fields(&cursor, card);
    uint8_t last = take_u8(&cursor);
    card->mbli = last >> 4;
    return cursor_finished(&cursor) && (last & 0x0F) == 0;
}

void pseudo_atr_put_storage(struct buffer *out, struct pix pix)
{
    struct buffer historical = LOCAL_BUFFER(ATR_MAX_HISTORICAL);
    put_bytes(&historical, storage_prefix);
    put_u8(&historical, pix.standard);
    put_be16(&historical, pix.name);
    put_bytes(&historical, storage_suffix);
    pseudo_atr_put(out, buffer_bytes(&historical));
}

bool pseudo_atr_parse_storage(struct bytes atr, struct pix *pix)
{
    struct bytes historical;
    if (!pseudo_atr_parse(atr, &historical) || !bytes_start_with(historical, storage_prefix))
        return false;
    struct cursor cursor = cursor_on(bytes_after(historical, storage_prefix.size));
    pix->standard = take_u8(&cursor);
    pix->name = take_be16(&cursor);
    return bytes_equal(cursor.rest, storage_suffix);
}

bool ats_parse(struct bytes ats, struct bytes *historical)
{
    struct cursor cursor = cursor_on(ats);
    if (take_u8(&cursor) != ats.size)
        return false;
    // An ATS may end after its length byte.
    uint8_t format = cursor.rest.size > 0 ? take_u8(&cursor) : 0;
    for (unsigned announces = 0x10; announces <= 0x40; announces <<= 1)
        if (format & announces)
            take_u8(&cursor);
    *historical = cursor.rest;
    return !cursor.overrun && !(format & 0x80);
}

bool atqb_parse(struct bytes atqb, struct type_b_card *card, struct bytes *pupi)
{
    struct cursor cursor = cursor_on(atqb);
    uint8_t start = take_u8(&cursor);
    *pupi = take_bytes(&cursor, PUPI_SIZE);
    take_atqb_fields(&cursor, card);
    card->mbli = 0;
    // An extended ATQB has one more byte of protocol info.
    return start == 0x50 && !cursor.overrun && cursor.rest.size <= 1;
}

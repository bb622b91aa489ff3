// The commands of class FF. Every failure is 63 00.
#include <string.h>

#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/acs/acs.h"

enum {
    INS_READER_COMMAND = 0x00,
    INS_READ_VALUE = 0xB1,
    INS_VALUE_OPERATION = 0xD7,
    INS_ISO15693 = 0xFB,
    NON_VOLATILE = 0x20,
    FOUR_PAGES = 4 * TYPE2_PAGE_SIZE,
};

enum value_operation {
    STORE,
    INCREMENT,
    DECREMENT,
    RESTORE,
};

static uint16_t status_of(bool succeeded)
{
    return succeeded ? SW_SUCCESS : SW_FAILED;
}

static uint16_t get_data(const struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    const struct card *card = slot->card;
    bool has_ats = card->kind.technology == TECH_ISO14443A && card_takes_apdus(card);
    if (apdu->p2 != 0 || apdu->p1 > 1 || (apdu->p1 == 1 && !has_ats))
        return SW_UNSUPPORTED;
    struct bytes data = apdu->p1 == 0 ? card_uid(card) : card->kind.greeting;
    if (acs_variant(slot->reader)->wrong_le == WRONG_LE_AS_IN_PART3)
        return put_as_asked(apdu, data, out);
    if (acs_variant(slot->reader)->wrong_le == WRONG_LE_SUCCEEDS) {
        put_bytes(out, apdu->le != 0 ? bytes_first(data, apdu->le) : data);
        return SW_SUCCESS;
    }
    put_bytes(out, data);
    return status_of(apdu->le == 0 || apdu->le == out->size);
}

static bool is_volatile_key(const struct sim_reader *reader, unsigned number)
{
    return acs_variant(reader)->stores_keys ? number == ACS_VOLATILE_KEY : number <= 1;
}

static bool is_stored_key(const struct sim_reader *reader, unsigned number)
{
    return acs_variant(reader)->stores_keys && number < ACS_VOLATILE_KEY;
}

static bool load_key(struct sim_reader *reader, const struct apdu *apdu)
{
    struct acs_state *state = reader->firmware_state;
    bool is_stored = apdu->p1 == NON_VOLATILE && is_stored_key(reader, apdu->p2);
    bool is_volatile = apdu->p1 == 0x00 && is_volatile_key(reader, apdu->p2);
    if ((!is_stored && !is_volatile) || apdu->data.size != CLASSIC_KEY_SIZE)
        return false;
    memcpy(state->keys[apdu->p2], apdu->data.data, CLASSIC_KEY_SIZE);
    reader->signs.memory_writes += is_stored;
    return true;
}

// The block, high byte first, the key type and the key number.
static bool authenticate(struct sim_slot *slot, struct bytes fields)
{
    const struct acs_state *state = slot->reader->firmware_state;
    struct cursor cursor = cursor_on(fields);
    unsigned block = take_be16(&cursor);
    uint8_t type = take_u8(&cursor);
    unsigned number = take_u8(&cursor);
    return cursor_finished(&cursor) && (type == CLASSIC_KEY_A || type == CLASSIC_KEY_B) &&
           (is_volatile_key(slot->reader, number) || is_stored_key(slot->reader, number)) &&
           classic_authenticate(slot->card, block, type, state->keys[number]) == CARD_OK;
}

static bool fits_one_command(const struct sim_slot *slot, unsigned block, size_t size, bool writing)
{
    const struct card *card = slot->card;
    size_t block_size = card->kind.block_size;
    if (size == 0 || block_size == 0 || size % block_size != 0)
        return false;
    // A trailer is reached only on its own.
    if (is_classic(card))
        return size == block_size || (!acs_variant(slot->reader)->takes_one_block &&
                                      block + size / block_size <= classic_trailer(block));
    if (is_type2(card))
        return writing ? size == block_size ||
                             acs_variant(slot->reader)->type2_write == TYPE2_WRITE_EVERY_PAGE
                       : size <= FOUR_PAGES;
    if (card->kind.technology == TECH_TYPE1)
        return size == 1;
    if (card->kind.technology == TECH_ISO15693)
        return !writing || size == block_size;
    return card->kind.technology == TECH_SR && (!writing || block_size > 2 || size == 2);
}

static bool read_binary(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct card *card = slot->card;
    unsigned block = apdu_address(apdu);
    const struct acs_state *state = slot->reader->firmware_state;
    if (state->reads_are_spoilt || !fits_one_command(slot, block, apdu->le, false))
        return false;
    if (!is_type2(card))
        return card_read(card, block, apdu->le / card->kind.block_size, out) == CARD_OK;
    bool read = type2_read_four(card, block, out) == CARD_OK;
    out->size = MIN(out->size, apdu->le);
    return read;
}

static bool update_binary(struct sim_slot *slot, const struct apdu *apdu)
{
    struct bytes data = apdu->data;
    if (is_type2(slot->card) && data.size == FOUR_PAGES &&
        acs_variant(slot->reader)->type2_write == TYPE2_WRITE_FIRST_OF_FOUR)
        data = bytes_first(data, TYPE2_PAGE_SIZE);
    return fits_one_command(slot, apdu_address(apdu), data.size, true) &&
           card_write(slot->card, apdu_address(apdu), data) == CARD_OK;
}

// The data is a command of ISO 15693, without its flags.
static uint16_t pass_to_iso15693_tag(struct sim_slot *slot, const struct apdu *apdu,
                                     struct buffer *out)
{
    if (!acs_variant(slot->reader)->has_iso15693_command)
        return SW_UNSUPPORTED;
    return status_of(apdu_address(apdu) == 0 && is_iso15693(slot->card) &&
                     iso15693_command(slot->card, apdu->data, out) == 0);
}

// Values travel most significant byte first.
static bool read_value(struct card *card, unsigned block, struct buffer *out)
{
    struct buffer content = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    uint32_t value = 0;
    bool read = is_classic(card) && card_read(card, block, 1, &content) == CARD_OK &&
                classic_parse_value_block(buffer_bytes(&content), &value);
    put_be32(out, value);
    return read;
}

static bool change_value(struct card *card, const struct apdu *apdu)
{
    struct cursor cursor = cursor_on(apdu->data);
    unsigned block = apdu->p2;
    enum value_operation operation = take_u8(&cursor);
    uint32_t operand = operation == RESTORE ? take_u8(&cursor) : take_be32(&cursor);
    if (!cursor_finished(&cursor) || !is_classic(card) || operation > RESTORE)
        return false;
    if (operation == RESTORE)
        return classic_change_value(card, CLASSIC_RESTORE, block, 0, operand) == CARD_OK;
    if (operation != STORE)
        return classic_change_value(card,
                                    operation == INCREMENT ? CLASSIC_INCREMENT : CLASSIC_DECREMENT,
                                    block, operand, block) == CARD_OK;
    struct buffer content = LOCAL_BUFFER(CLASSIC_BLOCK_SIZE);
    classic_put_value_block(&content, operand, apdu->p2);
    return card_write(card, block, buffer_bytes(&content)) == CARD_OK;
}

static uint16_t run_on_card(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    unsigned block = apdu_address(apdu);
    switch (apdu->ins) {
    case INS_GET_DATA:
        return get_data(slot, apdu, out);
    case INS_GENERAL_AUTHENTICATE:
        return status_of(bytes_start_with(apdu->data, BYTES(0x01)) &&
                         authenticate(slot, bytes_after(apdu->data, 1)));
    case INS_READ_BINARY:
        return status_of(read_binary(slot, apdu, out));
    case INS_UPDATE_BINARY:
        return status_of(update_binary(slot, apdu));
    case INS_ISO15693:
        return pass_to_iso15693_tag(slot, apdu, out);
    case INS_READ_VALUE:
        return status_of(read_value(slot->card, block, out));
    case INS_VALUE_OPERATION:
        return status_of(change_value(slot->card, apdu));
    default:
        return SW_UNSUPPORTED;
    }
}

static uint16_t run(struct sim_slot *slot, struct bytes bytes, struct buffer *out)
{
    struct apdu apdu;
    bool is_well_formed = apdu_parse(bytes, &apdu);
    bool has_card = slot->present && slot->reader->signs.field;
    if (apdu.ins == INS_OBSOLETE_AUTHENTICATE) // it has no Lc
        return status_of(has_card && authenticate(slot, bytes_after(bytes, 2)));
    if (!is_well_formed)
        return SW_FAILED;
    if (apdu.ins == INS_READER_COMMAND)
        return acs_reader_command(slot, &apdu, out);
    if (apdu.ins == INS_LOAD_KEYS)
        return status_of(load_key(slot->reader, &apdu));
    const struct acs_variant *variant = acs_variant(slot->reader);
    if (apdu.ins == INS_ENVELOPE && variant->has_transparent_session &&
        slot->reader->version >= variant->transparent_session_since)
        return acs_transparent(slot, &apdu, out);
    return has_card ? run_on_card(slot, &apdu, out) : SW_FAILED;
}

void acs_run_pseudo_apdu(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    struct buffer data = LOCAL_BUFFER(512);
    uint16_t status = run(slot, apdu, &data);
    if (data.overrun)
        status = SW_FAILED;
    if (status == SW_SUCCESS || status == SW_END_OF_DATA || status == ACS_NO_STATUS)
        put_bytes(response, buffer_bytes(&data));
    if (status != ACS_NO_STATUS)
        put_be16(response, status);
}

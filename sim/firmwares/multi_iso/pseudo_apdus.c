// The commands of class FF, from chapter 6 of the manual.
#include "protocol/epcsc.h"
#include "sim/cards/cryptorf.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/multi_iso/multi_iso.h"

enum {
    INS_READER = 0x00,
    INS_MIFARE_PLUS = 0xFB,
    INS_CARD_COMMAND = 0xFC,
    INS_TRAVERSE = 0xFD,

    LOAD_KEYS = 0x07,
    LAST_WAITING_TIME = 0x14,
    PLUS_SUCCESS = 0x90,
};

static uint16_t status_of(enum card_result result)
{
    static const uint16_t statuses[] = {
        [CARD_OK] = SW_SUCCESS,
        [CARD_NOT_AUTHENTICATED] = SW_AUTHENTICATION_BLOCKED,
        [CARD_DENIED] = SW_SECURITY_NOT_SATISFIED,
        [CARD_NO_SUCH_BLOCK] = SW_WRONG_PARAMETERS,
        [CARD_UNSUPPORTED] = SW_UNSUPPORTED,
    };
    return statuses[result];
}

static bool is_ultralight_c(const struct card *card)
{
    return is_type2(card) && type2_chip(card) == CHIP_ULTRALIGHT_C;
}

// The type of a key is stored with it, so the command has 00 in its place.
static uint16_t authenticate(struct sim_slot *slot, const struct apdu *apdu)
{
    const struct multi_iso_state *state = slot->reader->firmware_state;
    if (apdu->data.size != 5)
        return SW_WRONG_LENGTH;
    if (is_ultralight_c(slot->card))
        return ultralight_c_authenticate(slot->card, state->ultralight_c_key) ? SW_SUCCESS
                                                                              : SW_FAILED;

    struct cursor cursor = cursor_on(apdu->data);
    uint8_t version = take_u8(&cursor);
    unsigned block = take_be16(&cursor);
    uint8_t type = take_u8(&cursor);
    unsigned number = take_u8(&cursor);
    if (version != 1 || type != 0)
        return SW_WRONG_PARAMETERS;
    if (number >= MULTI_ISO_CLASSIC_KEYS)
        return SW_BAD_KEY_NUMBER;
    enum card_result result = classic_authenticate(
        slot->card, block, state->classic_keys[number].type, state->classic_keys[number].value);
    return result == CARD_DENIED ? SW_FAILED : status_of(result);
}

// One block at a time; of an Ultralight C, four pages.
static uint16_t read_binary(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    if (!is_classic(card) && !is_type2(card))
        return SW_UNSUPPORTED;
    size_t size = is_ultralight_c(card) ? 16 : card->kind.block_size;
    if (apdu->le != 0 && apdu->le != size)
        return (uint16_t)(SW_WRONG_LE | size);
    return status_of(is_ultralight_c(card) ? type2_read_four(card, apdu_address(apdu), out)
                                           : card_read(card, apdu_address(apdu), 1, out));
}

// Sixteen bytes for a Type 2 tag are its compatibility write, which keeps four.
static uint16_t update_binary(struct card *card, const struct apdu *apdu)
{
    if (!is_classic(card) && !is_type2(card))
        return SW_UNSUPPORTED;
    if (apdu->data.size != card->kind.block_size && apdu->data.size != 16)
        return SW_WRONG_LENGTH;
    return status_of(
        card_write(card, apdu_address(apdu), bytes_first(apdu->data, card->kind.block_size)));
}

// The amount comes least significant byte first.
static uint16_t change_value(struct card *card, struct bytes command)
{
    struct cursor cursor = cursor_on(command);
    uint8_t operation = take_u8(&cursor);
    unsigned block = take_u8(&cursor);
    uint32_t amount = take_le32(&cursor);
    if (!cursor_finished(&cursor))
        return SW_WRONG_LENGTH;
    if (operation < CLASSIC_DECREMENT || operation > CLASSIC_RESTORE)
        return SW_WRONG_PARAMETERS;
    return status_of(classic_change_value(card, operation, block, amount, block));
}

// A card's own error code comes back as SW2.
static uint16_t run_card_command(struct card *card, struct bytes command, struct buffer *out)
{
    if (is_classic(card))
        return change_value(card, command);
    if (is_iso15693(card)) {
        int code = iso15693_command(card, command, out);
        return code == 0 ? SW_SUCCESS : (uint16_t)(SW_FAILED | MAX(code, 0));
    }
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    if (!is_cryptorf(card) || !card_frame(card, command, &answer) || answer.size < 3)
        return is_cryptorf(card) ? SW_FAILED : SW_UNSUPPORTED;
    put_bytes(out, bytes_of(answer.data + 2, answer.size - 3));
    uint8_t status = answer.data[answer.size - 1];
    return status == 0 ? SW_SUCCESS : SW_FAILED | status;
}

static bool send_raw(struct card *card, struct bytes frame, struct buffer *answer)
{
    return card_takes_apdus(card) ? card_apdu(card, frame, answer)
                                  : card_frame(card, frame, answer);
}

// The reader's cryptography is left out: the card gets the command as the application gave it.
static uint16_t run_plus_command(struct card *card, struct bytes command, struct buffer *out)
{
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    if (!send_raw(card, command, &answer) || answer.size == 0)
        return SW_FAILED;
    put_bytes(out, bytes_after(buffer_bytes(&answer), 1));
    return answer.data[0] == PLUS_SUCCESS ? SW_SUCCESS : SW_FAILED | answer.data[0];
}

static uint16_t traverse(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    if (apdu->p1 > LAST_WAITING_TIME || apdu->p2 > 2)
        return SW_WRONG_PARAMETERS;
    if (!send_raw(card, apdu->data, out))
        return SW_FAILED;
    if (!type2_is_four_bits(card, buffer_bytes(out)))
        return SW_SUCCESS;
    out->size = 0;
    return out->data[0] == TYPE2_ACK ? SW_SUCCESS : SW_FAILED;
}

static uint16_t load_key(struct sim_reader *reader, const struct apdu *apdu)
{
    bool is_listed = bytes_start_with(apdu->data, BYTES(LOAD_KEYS, 0x03)) ||
                     bytes_start_with(apdu->data, BYTES(LOAD_KEYS, 0x04));
    if (!is_listed)
        return SW_UNSUPPORTED;
    return multi_iso_store_key(reader, bytes_after(apdu->data, 1)) == EPCSC_SUCCESS ? SW_SUCCESS
                                                                                    : SW_FAILED;
}

uint16_t multi_iso_interpret(struct sim_slot *slot, struct bytes bytes, struct buffer *out)
{
    struct card *card = slot->card;
    struct apdu apdu;
    if (!apdu_parse(bytes, &apdu))
        return SW_WRONG_LENGTH;
    switch (apdu.ins) {
    case INS_GET_DATA:
        if (apdu_address(&apdu) != 0)
            return SW_UNSUPPORTED;
        put_bytes(out, card_uid(card));
        return apdu.le == 0 || apdu.le == out->size ? SW_SUCCESS
                                                    : (uint16_t)(SW_WRONG_LE | out->size);
    case INS_GENERAL_AUTHENTICATE:
        return authenticate(slot, &apdu);
    case INS_READ_BINARY:
        return read_binary(card, &apdu, out);
    case INS_UPDATE_BINARY:
        return update_binary(card, &apdu);
    case INS_CARD_COMMAND:
        return run_card_command(card, apdu.data, out);
    case INS_MIFARE_PLUS:
        return run_plus_command(card, apdu.data, out);
    case INS_TRAVERSE:
        return traverse(card, &apdu, out);
    case INS_READER:
        return load_key(slot->reader, &apdu);
    default:
        return SW_UNKNOWN_INSTRUCTION;
    }
}

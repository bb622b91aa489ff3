// The ACR122U's RF chip: D4, a command and its data, answered by D5 and the command plus one.
#include "sim/cards/type2.h"
#include "sim/firmwares/acs/acs.h"

enum command {
    GET_FIRMWARE_VERSION = 0x02,
    RF_CONFIGURATION = 0x32,
    IN_DATA_EXCHANGE = 0x40,
    IN_COMMUNICATE_THRU = 0x42,
    IN_LIST_PASSIVE_TARGET = 0x4A,
};

enum status {
    NO_ERROR = 0x00,
    TIMEOUT = 0x01,
    MIFARE_ERROR = 0x14,
    NO_SUCH_TARGET = 0x27,
};

enum {
    FROM_HOST = 0xD4,
    TO_HOST = 0xD5,
    RF_FIELD = 0x01,
    ONLY_TARGET = 0x01,
    CLASSIC_READ = 0x30,
    CLASSIC_WRITE = 0xA0,
};

// The chip runs the cipher, so it has to know these commands.
static bool run_classic(struct card *card, struct bytes command, struct buffer *answer)
{
    struct cursor cursor = cursor_on(command);
    uint8_t code = take_u8(&cursor);
    unsigned block = take_u8(&cursor);
    if (code == CLASSIC_READ)
        return cursor_finished(&cursor) && card_read(card, block, 1, answer) == CARD_OK;
    if (code == CLASSIC_WRITE)
        return cursor.rest.size == CLASSIC_BLOCK_SIZE &&
               card_write(card, block, cursor.rest) == CARD_OK;
    struct bytes key = take_bytes(&cursor, CLASSIC_KEY_SIZE);
    return (code == CLASSIC_KEY_A || code == CLASSIC_KEY_B) && !cursor.overrun &&
           bytes_equal(cursor.rest, bytes_after(card_uid(card), card->uid_size - 4)) &&
           classic_authenticate(card, block, code, key.data) == CARD_OK;
}

static enum status exchange_data(struct sim_slot *slot, struct bytes data, struct buffer *answer)
{
    struct bytes command = bytes_after(data, 1);
    if (!bytes_start_with(data, BYTES(ONLY_TARGET)) || !slot->present)
        return NO_SUCH_TARGET;
    if (is_classic(slot->card))
        return run_classic(slot->card, command, answer) ? NO_ERROR : MIFARE_ERROR;
    if (!acs_exchange(slot, command, answer))
        return TIMEOUT;
    if (!type2_is_four_bits(slot->card, buffer_bytes(answer)))
        return NO_ERROR;
    answer->size = 0;
    return answer->data[0] == TYPE2_ACK ? NO_ERROR : MIFARE_ERROR;
}

static void put_exchange(struct sim_slot *slot, enum command command, struct bytes data,
                         struct buffer *out)
{
    struct buffer answer = LOCAL_BUFFER(262);
    enum status status = TIMEOUT;
    if (command == IN_DATA_EXCHANGE)
        status = exchange_data(slot, data, &answer);
    else if (slot->present && card_frame(slot->card, data, &answer))
        status = NO_ERROR;
    put_u8(out, (uint8_t)status);
    put_bytes(out, buffer_bytes(&answer));
    out->overrun |= answer.overrun;
}

// Of type A only.
static void put_targets(struct sim_slot *slot, struct bytes data, struct buffer *out)
{
    struct card *card = slot->card;
    bool is_found = slot->present && card->kind.technology == TECH_ISO14443A &&
                    bytes_start_with(bytes_after(data, 1), BYTES(0x00));
    put_u8(out, is_found);
    if (!is_found)
        return;
    card_reset(card);
    put_u8(out, ONLY_TARGET);
    put_be16(out, card->kind.atqa);
    put_bytes(out, BYTES(card->kind.sak, (uint8_t)card->uid_size));
    put_bytes(out, card_uid(card));
    put_bytes(out, card_takes_apdus(card) ? card->kind.greeting : NO_BYTES);
}

uint16_t acs_pn532_command(struct sim_slot *slot, struct bytes frame, struct buffer *out)
{
    struct cursor cursor = cursor_on(frame);
    bool is_for_chip = take_u8(&cursor) == FROM_HOST;
    enum command command = take_u8(&cursor);
    put_bytes(out, BYTES(TO_HOST, (uint8_t)(command + 1)));
    if (!is_for_chip)
        return SW_FAILED;

    switch (command) {
    case GET_FIRMWARE_VERSION:
        put_bytes(out, BYTES(0x32, 0x01, 0x06, 0x07));
        return SW_SUCCESS;
    case RF_CONFIGURATION:
        if (take_u8(&cursor) == RF_FIELD)
            slot->reader->signs.field = take_u8(&cursor) & 1;
        sim_reader_look(slot->reader);
        return SW_SUCCESS;
    case IN_DATA_EXCHANGE:
    case IN_COMMUNICATE_THRU:
        put_exchange(slot, command, cursor.rest, out);
        return SW_SUCCESS;
    case IN_LIST_PASSIVE_TARGET:
        put_targets(slot, cursor.rest, out);
        return SW_SUCCESS;
    default:
        return SW_FAILED;
    }
}

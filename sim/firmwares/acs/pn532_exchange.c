// How the PN532 carries data to a card and back.
#include "sim/cards/type2.h"
#include "sim/firmwares/acs/acs.h"

enum {
    CLASSIC_READ = 0x30,
    CLASSIC_WRITE = 0xA0,
    CLASSIC_TRANSFER = 0xB0,
    CRC_SIZE = 2,
};

// ISO 14443-4: the first byte of a frame.
enum {
    RATS = 0xE0,
    I_BLOCK = 0x02,
    R_ACK = 0xA2,
    R_NAK = 0xB2,
    S_DESELECT = 0xC2,
    BLOCK_NUMBER = 0x01,
    HAS_CID = 0x08,
};

// The chip runs the cipher, so it has to know these commands.
static bool run_classic(struct pn532 *chip, struct card *card, struct bytes command,
                        struct buffer *answer)
{
    struct pn532_value_operation waiting = chip->value_operation;
    struct cursor cursor = cursor_on(command);
    uint8_t code = take_u8(&cursor);
    uint8_t block = take_u8(&cursor);
    chip->value_operation.code = 0;
    switch (code) {
    case CLASSIC_READ:
        return cursor_finished(&cursor) && card_read(card, block, 1, answer) == CARD_OK;
    case CLASSIC_WRITE:
        return cursor.rest.size == CLASSIC_BLOCK_SIZE &&
               card_write(card, block, cursor.rest) == CARD_OK;
    case CLASSIC_DECREMENT:
    case CLASSIC_INCREMENT:
    case CLASSIC_RESTORE:
        chip->value_operation = (struct pn532_value_operation){code, block, take_le32(&cursor)};
        return true;
    case CLASSIC_TRANSFER:
        return waiting.code != 0 && !cursor.overrun &&
               classic_change_value(card, waiting.code, waiting.block, waiting.amount, block) ==
                   CARD_OK;
    case CLASSIC_KEY_A:
    case CLASSIC_KEY_B: {
        struct bytes key = take_bytes(&cursor, CLASSIC_KEY_SIZE);
        return !cursor.overrun &&
               bytes_equal(cursor.rest, bytes_after(card_uid(card), card->uid_size - 4)) &&
               classic_authenticate(card, block, code, key.data) == CARD_OK;
    }
    default:
        return false;
    }
}

enum pn532_status pn532_exchange_data(struct pn532 *chip, struct sim_slot *slot, struct bytes data,
                                      struct buffer *answer)
{
    struct bytes command = bytes_after(data, 1);
    if (!bytes_start_with(data, BYTES(PN532_ONLY_TARGET)) || !slot->present)
        return PN532_NO_SUCH_TARGET;
    if (is_classic(slot->card) && slot->reader->signs.field)
        return run_classic(chip, slot->card, command, answer) ? PN532_OK : PN532_MIFARE_ERROR;
    if (!acs_exchange(slot, command, answer))
        return PN532_TIMEOUT;
    if (!type2_is_four_bits(slot->card, buffer_bytes(answer)))
        return PN532_OK;
    answer->size = 0;
    return answer->data[0] == TYPE2_ACK ? PN532_OK : PN532_MIFARE_ERROR;
}

// The card's side of the block protocol, without chaining. libnfc sends R(NAK) to see whether the
// card is still there.
static bool answer_block(struct pn532 *chip, struct sim_slot *slot, struct bytes frame,
                         struct buffer *answer)
{
    struct cursor cursor = cursor_on(frame);
    uint8_t control = take_u8(&cursor);
    struct bytes cid = take_bytes(&cursor, control & HAS_CID ? 1 : 0);
    unsigned kind = control & ~(unsigned)(BLOCK_NUMBER | HAS_CID);
    if (control == RATS) {
        put_bytes(answer, slot->card->kind.greeting);
        return slot->card->kind.technology == TECH_ISO14443A && chip->leaves_rats_to_host;
    }
    put_u8(answer, kind == R_NAK ? (control ^ R_NAK ^ R_ACK ^ BLOCK_NUMBER) : control);
    put_bytes(answer, cid);
    if (kind == S_DESELECT)
        pn532_deselect(chip, slot);
    return kind == I_BLOCK ? card_apdu(slot->card, cursor.rest, answer)
                           : kind == R_NAK || kind == S_DESELECT;
}

// A card ignores a frame whose CRC is wrong.
static bool take_hosts_crc(const struct card *card, struct bytes *frame)
{
    if (frame->size <= CRC_SIZE)
        return false;
    struct cursor crc = cursor_on(bytes_after(*frame, frame->size - CRC_SIZE));
    frame->size -= CRC_SIZE;
    return take_le16(&crc) == frame_crc(card, *frame);
}

enum pn532_status pn532_pass_frame(struct pn532 *chip, struct sim_slot *slot, struct bytes frame,
                                   struct buffer *answer)
{
    struct card *card = slot->card;
    uint8_t tx_mode = chip->registers[PN532_TX_MODE];
    if (!slot->present || !slot->reader->signs.field ||
        (tx_mode & PN532_FRAMING_BITS) != pn532_framing_of(card) ||
        (!(tx_mode & PN532_HANDLES_CRC) && !take_hosts_crc(card, &frame)))
        return PN532_TIMEOUT;
    if (!card_frame(card, frame, answer) &&
        !(card_takes_apdus(card) && answer_block(chip, slot, frame, answer))) {
        answer->size = 0;
        return PN532_TIMEOUT;
    }
    if (!(chip->registers[PN532_RX_MODE] & PN532_HANDLES_CRC) &&
        !type2_is_four_bits(card, buffer_bytes(answer)))
        put_le16(answer, frame_crc(card, buffer_bytes(answer)));
    return PN532_OK;
}

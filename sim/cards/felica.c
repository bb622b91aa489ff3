#include "sim/cards/felica.h"

#include <string.h>

enum command {
    POLLING = 0x00,
    CHECK = 0x06,
    UPDATE = 0x08,
};

enum {
    ID_BLOCK = 0x82,
    DEVICE_ID_BLOCK = 0x83,
    SYSTEM_CODE_BLOCK = 0x85,
    KEY_BLOCK = 0x87,
    MEMORY_CONFIGURATION_BLOCK = 0x88,
    LAST_USER_BLOCK = 0x0E,

    BAD_SERVICE = 0x01A6,
    BAD_BLOCK = 0x01A8,
};

const struct bytes felica_blocks =
    BYTES_INIT(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 0x80, 0x81, 0x82, 0x83, 0x84, 0x85,
               0x86, 0x87, 0x88, 0x90, 0x91, 0x92, 0xA0);

// FF stands for any value of that byte.
bool felica_answers_system_code(uint16_t code)
{
    return (code >> 8 == 0xFF || code >> 8 == FELICA_SYSTEM_CODE >> 8) &&
           ((code & 0xFF) == 0xFF || (code & 0xFF) == (FELICA_SYSTEM_CODE & 0xFF));
}

static enum card_result read_block(struct card *card, unsigned block, struct buffer *out)
{
    if (!bytes_contain(felica_blocks, (uint8_t)block))
        return CARD_NO_SUCH_BLOCK;
    if (block != KEY_BLOCK)
        return plain_read(card, block, out);
    put_zeros(out, card->kind.block_size);
    return CARD_OK;
}

static enum card_result write_block(struct card *card, unsigned block, struct bytes data)
{
    // The configuration starts with a bit for each user block that may be written.
    struct cursor cursor = cursor_on(bytes_of(card_block(card, MEMORY_CONFIGURATION_BLOCK), 2));
    if (!bytes_contain(felica_blocks, (uint8_t)block))
        return CARD_NO_SUCH_BLOCK;
    if (block == DEVICE_ID_BLOCK || block == SYSTEM_CODE_BLOCK ||
        (block <= LAST_USER_BLOCK && !(take_le16(&cursor) >> block & 1)))
        return CARD_DENIED;
    return plain_write(card, block, data);
}

// Returns the two status flags.
static uint16_t transfer(struct card *card, uint8_t command, struct cursor *cursor,
                         struct buffer *data)
{
    unsigned service_count = take_u8(cursor);
    uint16_t service = take_le16(cursor);
    if (service_count != 1 || (service != FELICA_READ_WRITE_SERVICE &&
                               (service != FELICA_READ_ONLY_SERVICE || command == UPDATE)))
        return BAD_SERVICE;

    unsigned count = take_u8(cursor);
    if (count == 0 || count > (command == UPDATE ? 1U : 4U))
        return BAD_BLOCK;
    if (command == CHECK)
        put_u8(data, (uint8_t)count);
    for (unsigned i = 0; i < count; i++) {
        unsigned block = take_u8(cursor) & 0x80 ? take_u8(cursor) : take_le16(cursor);
        struct bytes content = take_bytes(cursor, command == UPDATE ? card->kind.block_size : 0);
        if (cursor->overrun || (command == UPDATE ? card_write(card, block, content)
                                                  : card_read(card, block, 1, data)) != CARD_OK)
            return BAD_BLOCK;
    }
    return 0;
}

// Frames start with their own length.
static bool take_frame(struct card *card, struct bytes frame, struct buffer *answer)
{
    struct cursor cursor = cursor_on(frame);
    size_t length = take_u8(&cursor);
    uint8_t command = take_u8(&cursor);
    struct buffer body = LOCAL_BUFFER(128);
    if (length != frame.size)
        return false;

    if (command == POLLING && felica_answers_system_code(take_be16(&cursor))) {
        put_bytes(&body, card->kind.greeting);
        if (take_u8(&cursor) == 0x01)
            put_be16(&body, FELICA_SYSTEM_CODE);
    } else if ((command == CHECK || command == UPDATE) &&
               bytes_equal(take_bytes(&cursor, card->uid_size), card_uid(card))) {
        struct buffer data = LOCAL_BUFFER(65);
        uint16_t status = transfer(card, command, &cursor, &data);
        put_be16(&body, status);
        put_bytes(&body, status == 0 ? buffer_bytes(&data) : NO_BYTES);
    } else {
        return false;
    }
    put_bytes(answer, BYTES((uint8_t)(2 + card->uid_size + body.size), command + 1));
    put_bytes(answer, card_uid(card));
    put_bytes(answer, buffer_bytes(&body));
    return true;
}

static void format(struct card *card)
{
    memcpy(card_block(card, ID_BLOCK), card->uid, card->uid_size);
    struct buffer device_id = buffer_on(card_block(card, DEVICE_ID_BLOCK), card->kind.block_size);
    put_bytes(&device_id, card_uid(card));
    put_bytes(&device_id, card->kind.greeting);
    struct buffer system_code = buffer_on(card_block(card, SYSTEM_CODE_BLOCK), 2);
    put_be16(&system_code, FELICA_SYSTEM_CODE);
    memset(card_block(card, MEMORY_CONFIGURATION_BLOCK), 0xFF, 3);
}

const struct card_behaviour felica_behaviour = {
    .format = format,
    .read = read_block,
    .write = write_block,
    .frame = take_frame,
};

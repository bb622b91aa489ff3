#include "sim/cards/cryptorf.h"

#include <string.h>

// The high half of a command byte is the card's CID.
enum command {
    SET_USER_ZONE = 0x1,
    READ_USER_ZONE = 0x2,
    WRITE_USER_ZONE = 0x3,
    WRITE_SYSTEM_ZONE = 0x4,
    READ_SYSTEM_ZONE = 0x6,
    CHECK_PASSWORD = 0xC,
};

enum status {
    NO_ERRORS = 0x00,
    BAD_PARAMETER = 0xA1,
    BAD_ADDRESS = 0xA2,
    BAD_LENGTH = 0xA3,
    PASSWORD_REQUIRED = 0xD9,
};

enum system_part {
    CONFIGURATION = 0x00,
    FUSES = 0x01,
    CHECKSUM = 0x02,
};

enum {
    ANTI_TEARING = 0x80,
    TRANSPORT_PASSWORD_INDEX = 0x07,
};

struct cryptorf_state {
    unsigned zone;
    bool password_given;
    uint8_t fuses;
    uint8_t configuration[256];
};

bool is_cryptorf(const struct card *card)
{
    return card->kind.behaviour == &cryptorf_behaviour;
}

static unsigned zone_size(const struct card *card)
{
    return ((const struct cryptorf_details *)card->kind.details)->zone_size;
}

static enum card_result read_byte(struct card *card, unsigned address, struct buffer *out)
{
    const struct cryptorf_state *state = card->state;
    return address < zone_size(card)
               ? plain_read(card, state->zone * zone_size(card) + address, out)
               : CARD_NO_SUCH_BLOCK;
}

static enum card_result write_byte(struct card *card, unsigned address, struct bytes data)
{
    const struct cryptorf_state *state = card->state;
    return address < zone_size(card)
               ? plain_write(card, state->zone * zone_size(card) + address, data)
               : CARD_NO_SUCH_BLOCK;
}

static uint8_t use_system_zone(struct cryptorf_state *state, uint8_t part, unsigned address,
                               size_t size, struct bytes content, struct buffer *data)
{
    bool writing = content.size > 0;
    if (writing && !state->password_given)
        return PASSWORD_REQUIRED;
    if (part == CONFIGURATION && address + size > sizeof state->configuration)
        return BAD_ADDRESS;

    if (part == CONFIGURATION && writing)
        memcpy(state->configuration + address, content.data, size);
    else if (part == CONFIGURATION)
        put_bytes(data, bytes_of(state->configuration + address, size));
    else if (part == FUSES && writing)
        state->fuses &= (uint8_t)address; // the address is what the fuse byte is to become
    else if (part == FUSES)
        put_u8(data, state->fuses);
    else if (part == CHECKSUM && !writing)
        put_zeros(data, 2);
    else
        return BAD_PARAMETER;
    return NO_ERRORS;
}

static uint8_t use_memory(struct card *card, enum command command, struct cursor *cursor,
                          struct buffer *data)
{
    uint8_t first = take_u8(cursor);
    unsigned address = take_u8(cursor);
    size_t size = take_u8(cursor) + 1U;
    bool writing = command == WRITE_USER_ZONE || command == WRITE_SYSTEM_ZONE;
    struct bytes content = take_bytes(cursor, writing ? size : 0);
    if (cursor->overrun)
        return BAD_LENGTH;
    if (command == READ_SYSTEM_ZONE || command == WRITE_SYSTEM_ZONE)
        return use_system_zone(card->state, first & (uint8_t)~ANTI_TEARING, address, size, content,
                               data);

    address |= (unsigned)first << 8;
    enum card_result result =
        writing ? card_write(card, address, content) : card_read(card, address, size, data);
    return result == CARD_OK ? NO_ERRORS : BAD_ADDRESS;
}

static uint8_t run(struct card *card, enum command command, struct cursor *cursor,
                   struct buffer *data)
{
    struct cryptorf_state *state = card->state;
    const struct cryptorf_details *details = card->kind.details;
    if (command == SET_USER_ZONE) {
        unsigned zone = take_u8(cursor) & 0x0FU;
        if (cursor->overrun || zone >= card->kind.block_count / details->zone_size)
            return BAD_PARAMETER;
        state->zone = zone;
        return NO_ERRORS;
    }
    if (command == CHECK_PASSWORD) {
        state->password_given =
            take_u8(cursor) == TRANSPORT_PASSWORD_INDEX &&
            bytes_equal(take_bytes(cursor, 3), bytes_of(details->transport_password, 3));
        return state->password_given ? NO_ERRORS : PASSWORD_REQUIRED;
    }
    return use_memory(card, command, cursor, data);
}

// The answer is the command byte, ACK or NACK, any data, and a status.
static bool take_frame(struct card *card, struct bytes frame, struct buffer *answer)
{
    uint8_t command = frame.data[0] & 0x0F;
    if (!bytes_contain(BYTES(SET_USER_ZONE, READ_USER_ZONE, WRITE_USER_ZONE, WRITE_SYSTEM_ZONE,
                             READ_SYSTEM_ZONE, CHECK_PASSWORD),
                       command))
        return false;
    struct cursor cursor = cursor_on(bytes_after(frame, 1));
    struct buffer data = LOCAL_BUFFER(256);
    uint8_t status = run(card, command, &cursor, &data);
    put_bytes(answer, BYTES(frame.data[0], status != NO_ERRORS));
    put_bytes(answer, status == NO_ERRORS ? buffer_bytes(&data) : NO_BYTES);
    put_u8(answer, status);
    return true;
}

static void format(struct card *card)
{
    struct cryptorf_state *state = card->state;
    memset(card->memory, 0xFF, card->kind.block_count);
    memset(state->configuration, 0xFF, sizeof state->configuration);
    memcpy(state->configuration, card->uid, card->uid_size);
    state->fuses = 0x07;
}

static void reset(struct card *card)
{
    struct cryptorf_state *state = card->state;
    state->zone = 0;
    state->password_given = false;
}

const struct card_behaviour cryptorf_behaviour = {
    .state_size = sizeof(struct cryptorf_state),
    .format = format,
    .reset = reset,
    .read = read_byte,
    .write = write_byte,
    .frame = take_frame,
};

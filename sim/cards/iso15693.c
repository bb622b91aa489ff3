#include "sim/cards/iso15693.h"

enum command {
    INVENTORY = 0x01,
    READ_SINGLE = 0x20,
    WRITE_SINGLE = 0x21,
    LOCK_BLOCK = 0x22,
    READ_MULTIPLE = 0x23,
    WRITE_MULTIPLE = 0x24,
    WRITE_AFI = 0x27,
    LOCK_AFI = 0x28,
    WRITE_DSFID = 0x29,
    LOCK_DSFID = 0x2A,
    GET_BLOCK_SECURITY = 0x2C,
    INVENTORY_READ = 0xA0,
    SET_ALARM = 0xA2,
    RESET_ALARM = 0xA3,
    LOCK_ALARM = 0xA4,
    SOUND_ALARM = 0xA5,
};

enum answer {
    SILENCE = -1,
    DONE = 0x00,
    NOT_SUPPORTED = 0x01,
    BAD_FORMAT = 0x02,
    UNKNOWN_ERROR = 0x0F,
    NO_SUCH_BLOCK = 0x10,
    ALREADY_LOCKED = 0x11,
};

enum {
    NXP = 0x04,
    ALARM_PATTERN_SIZE = 32,
};

struct request {
    uint8_t flags;
    uint8_t command;
    struct cursor parameters;
};

bool is_iso15693(const struct card *card)
{
    return card->kind.behaviour == &iso15693_behaviour;
}

static int run_on_block(struct card *card, struct request *request, unsigned block,
                        struct buffer *data)
{
    switch (request->command) {
    case LOCK_BLOCK:
        if (card->locked[block])
            return ALREADY_LOCKED;
        card->locked[block] = true;
        return DONE;
    case WRITE_SINGLE:
    case WRITE_MULTIPLE: {
        struct bytes content = take_bytes(&request->parameters, card->kind.block_size);
        if (request->parameters.overrun)
            return BAD_FORMAT;
        return plain_write(card, block, content) == CARD_OK ? DONE : ISO15693_BLOCK_LOCKED;
    }
    case GET_BLOCK_SECURITY:
        put_u8(data, card->locked[block]);
        return DONE;
    default:
        if (request->flags & ISO15693_OPTION && request->command != INVENTORY_READ)
            put_u8(data, card->locked[block]);
        return plain_read(card, block, data) == CARD_OK ? DONE : UNKNOWN_ERROR;
    }
}

static int run_on_blocks(struct card *card, struct request *request, struct buffer *data)
{
    struct cursor *parameters = &request->parameters;
    bool is_long = request->flags & ISO15693_LONG_ADDRESS;
    unsigned first = is_long ? take_le16(parameters) : take_u8(parameters);
    unsigned last = first + (request->command > LOCK_BLOCK ? take_u8(parameters) : 0U);
    if (parameters->overrun || is_long != (card->kind.block_count > 256))
        return BAD_FORMAT;
    if (last >= card->kind.block_count)
        return NO_SUCH_BLOCK;
    int answer = DONE;
    for (unsigned block = first; block <= last && answer == DONE; block++)
        answer = run_on_block(card, request, block, data);
    return answer;
}

static int write_byte(struct lockable *byte, struct cursor *parameters)
{
    uint8_t value = take_u8(parameters);
    if (parameters->overrun || byte->locked)
        return parameters->overrun ? BAD_FORMAT : ISO15693_BLOCK_LOCKED;
    byte->value = value;
    return DONE;
}

static int lock_byte(struct lockable *byte)
{
    bool was_locked = byte->locked;
    byte->locked = true;
    return was_locked ? ALREADY_LOCKED : DONE;
}

static void put_system_information(const struct card *card, uint8_t flags, struct buffer *data)
{
    const struct iso15693_state *state = card->state;
    bool is_long = flags & ISO15693_LONG_ADDRESS;
    bool tells_size = is_long || card->kind.block_count <= 256;
    put_u8(data, tells_size ? 0x0F : 0x0B);
    put_bytes(data, card_uid(card));
    put_bytes(data, BYTES(state->dsfid.value, state->afi.value));
    if (is_long)
        put_le16(data, (uint16_t)(card->kind.block_count - 1));
    else if (tells_size)
        put_u8(data, (uint8_t)(card->kind.block_count - 1));
    if (tells_size)
        put_u8(data, (uint8_t)(card->kind.block_size - 1));
    put_u8(data, state->ic_reference);
}

static int run_nxp_command(struct card *card, struct request *request, struct buffer *data)
{
    struct lockable *alarm = &((struct iso15693_state *)card->state)->alarm;
    switch (request->command) {
    case INVENTORY_READ:
        if (take_u8(&request->parameters) != 0)
            return SILENCE; // masks are for fields with several tags
        if (request->flags & ISO15693_OPTION)
            put_bytes(data, card_uid(card));
        return run_on_blocks(card, request, data);
    case SET_ALARM:
    case RESET_ALARM:
        // In the Multi-ISO manual, a locked tag acknowledges this and stays as it is.
        if (!alarm->locked)
            alarm->value = request->command == SET_ALARM;
        return DONE;
    case LOCK_ALARM:
        return lock_byte(alarm);
    case SOUND_ALARM:
        put_zeros(data, ALARM_PATTERN_SIZE);
        return alarm->value != 0 ? DONE : SILENCE;
    default:
        return NOT_SUPPORTED;
    }
}

static int run(struct card *card, struct request *request, struct buffer *data)
{
    struct iso15693_state *state = card->state;
    switch (request->command) {
    case INVENTORY:
        put_u8(data, state->dsfid.value);
        put_bytes(data, card_uid(card));
        return DONE;
    case READ_SINGLE:
    case WRITE_SINGLE:
    case LOCK_BLOCK:
    case READ_MULTIPLE:
    case WRITE_MULTIPLE:
    case GET_BLOCK_SECURITY:
        return run_on_blocks(card, request, data);
    case WRITE_AFI:
    case WRITE_DSFID:
        return write_byte(request->command == WRITE_AFI ? &state->afi : &state->dsfid,
                          &request->parameters);
    case LOCK_AFI:
    case LOCK_DSFID:
        return lock_byte(request->command == LOCK_AFI ? &state->afi : &state->dsfid);
    case ISO15693_GET_SYSTEM_INFORMATION:
        put_system_information(card, request->flags, data);
        return DONE;
    default:
        return card->uid[6] == NXP ? run_nxp_command(card, request, data) : NOT_SUPPORTED;
    }
}

static bool take_frame(struct card *card, struct bytes frame, struct buffer *answer)
{
    struct request request = {.parameters = cursor_on(frame)};
    request.flags = take_u8(&request.parameters);
    request.command = take_u8(&request.parameters);
    if (request.command >= ISO15693_FIRST_CUSTOM && take_u8(&request.parameters) != card->uid[6])
        return false;
    bool is_addressed = !(request.flags & ISO15693_INVENTORY) && request.flags & ISO15693_ADDRESSED;
    if ((is_addressed && !bytes_equal(take_bytes(&request.parameters, 8), card_uid(card))) ||
        request.parameters.overrun)
        return false;

    struct buffer data = LOCAL_BUFFER(8448);
    int code = run(card, &request, &data);
    if (code == DONE) {
        put_u8(answer, 0x00);
        put_bytes(answer, buffer_bytes(&data));
    } else if (code != SILENCE) {
        put_bytes(answer, BYTES(0x01, (uint8_t)code));
    }
    return code != SILENCE;
}

int iso15693_command(struct card *card, struct bytes command, struct buffer *data)
{
    struct buffer frame = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer answer = LOCAL_BUFFER(8448);
    put_u8(&frame, ISO15693_HIGH_RATE);
    put_bytes(&frame, command);
    if (!card_frame(card, buffer_bytes(&frame), &answer))
        return SILENCE;
    struct cursor cursor = cursor_on(buffer_bytes(&answer));
    if (take_u8(&cursor) != 0)
        return take_u8(&cursor);
    put_bytes(data, cursor.rest);
    return DONE;
}

static void format(struct card *card)
{
    ((struct iso15693_state *)card->state)->ic_reference = 0x01;
}

const struct card_behaviour iso15693_behaviour = {
    .state_size = sizeof(struct iso15693_state),
    .format = format,
    .read = plain_read,
    .write = plain_write,
    .frame = take_frame,
};

// The native commands of Type 2 tags.
#include <string.h>

#include "sim/cards/type2.h"
#include "sim/cards/type2_counters.h"
#include "sim/cards/ultralight_c.h"

enum command {
    AUTHENTICATE = 0x1A,
    PASSWORD_AUTHENTICATE = 0x1B,
    READ = 0x30,
    READ_TWO = 0x31,
    READ_COUNTER = 0x39,
    FAST_READ = 0x3A,
    READ_SIGNATURE = 0x3C,
    CHECK_TEARING = 0x3E,
    GET_VERSION = 0x60,
    COMPATIBILITY_WRITE = 0xA0,
    WRITE_TWO = 0xA1,
    WRITE = 0xA2,
    INCREMENT_COUNTER = 0xA5,
    AUTHENTICATE_AGAIN = 0xAF,
    SET_PASSWORD = 0xB1,
    ACCESS = 0xB2,
    DECREMENT = 0xD0,
};

#define CHIP_BIT(chip) (1U << (chip))
#define ALL_CHIPS (~0U)

enum card_result type2_read_four(struct card *card, unsigned page, struct buffer *out)
{
    enum card_result result = card_read(card, page, 1, out);
    for (unsigned i = 1; i < 4 && result == CARD_OK; i++) {
        if (card_read(card, ++page, 1, out) == CARD_OK)
            continue;
        page = 0;
        if (card_read(card, page, 1, out) != CARD_OK)
            put_zeros(out, TYPE2_PAGE_SIZE);
    }
    return result;
}

static const struct {
    uint8_t command;
    size_t argument_size;
    unsigned chips;
} commands[] = {
    {.command = READ, .argument_size = 1, .chips = ALL_CHIPS},
    {.command = WRITE, .argument_size = 5, .chips = ALL_CHIPS},
    {.command = COMPATIBILITY_WRITE,
     .argument_size = 17,
     .chips = ALL_CHIPS}, // in one frame, as the Multi-ISO manual sends it
    {.command = AUTHENTICATE, .argument_size = 1, .chips = CHIP_BIT(CHIP_ULTRALIGHT_C)},
    {.command = AUTHENTICATE_AGAIN, .argument_size = 16, .chips = CHIP_BIT(CHIP_ULTRALIGHT_C)},
    {.command = GET_VERSION, .argument_size = 0, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = READ_SIGNATURE, .argument_size = 1, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = FAST_READ, .argument_size = 2, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = PASSWORD_AUTHENTICATE, .argument_size = 4, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = READ_COUNTER, .argument_size = 1, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = INCREMENT_COUNTER, .argument_size = 5, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = CHECK_TEARING, .argument_size = 1, .chips = CHIP_BIT(CHIP_NTAG)},
    {.command = READ_TWO, .argument_size = 1, .chips = CHIP_BIT(CHIP_MY_D_MOVE)},
    {.command = WRITE_TWO, .argument_size = 9, .chips = CHIP_BIT(CHIP_MY_D_MOVE)},
    {.command = SET_PASSWORD, .argument_size = 4, .chips = CHIP_BIT(CHIP_MY_D_MOVE)},
    {.command = ACCESS, .argument_size = 4, .chips = CHIP_BIT(CHIP_MY_D_MOVE)},
    {.command = DECREMENT, .argument_size = 2, .chips = CHIP_BIT(CHIP_MY_D_MOVE)},
};

static bool check_ntag_password(struct card *card, struct bytes password, struct buffer *answer)
{
    struct type2_state *state = card->state;
    unsigned last = card->kind.block_count - 1;
    state->authenticated = card_knows(card, last - 1, 0, TYPE2_PAGE_SIZE) &&
                           bytes_equal(password, bytes_of(card_block(card, last - 1), 4));
    put_bytes(answer, bytes_of(card_block(card, last), 2));
    return state->authenticated;
}

// The page holds the low byte, its inverse, and the high byte.
static bool decrement(struct card *card, struct bytes argument, struct buffer *answer)
{
    uint8_t *page = card_block(card, MY_D_COUNTER_PAGE);
    struct cursor cursor = cursor_on(argument);
    int value = (page[0] | page[2] << 8) - take_le16(&cursor);
    if (value < 0)
        return false;
    memcpy(page, (uint8_t[]){(uint8_t)value, (uint8_t)~value, (uint8_t)(value >> 8)}, 3);
    put_le16(answer, (uint16_t)value);
    return true;
}

static bool run(struct card *card, uint8_t command, struct bytes argument, struct buffer *answer)
{
    struct type2_state *state = card->state;
    struct cursor cursor = cursor_on(argument);
    unsigned page = take_u8(&cursor);
    switch (command) {
    case READ:
        return type2_read_four(card, page, answer) == CARD_OK;
    case READ_TWO:
        return card_read(card, page, 2, answer) == CARD_OK;
    case FAST_READ: {
        unsigned last = take_u8(&cursor);
        return last >= page && card_read(card, page, last - page + 1, answer) == CARD_OK;
    }
    case COMPATIBILITY_WRITE:
        return card_write(card, page, bytes_first(cursor.rest, TYPE2_PAGE_SIZE)) == CARD_OK;
    case WRITE:
    case WRITE_TWO:
        return card_write(card, page, cursor.rest) == CARD_OK;
    case GET_VERSION:
        put_bytes(answer, card->kind.greeting);
        return true;
    case READ_SIGNATURE:
        put_bytes(answer, bytes_of(state->signature, sizeof state->signature));
        return true;
    case PASSWORD_AUTHENTICATE:
        return check_ntag_password(card, argument, answer);
    case READ_COUNTER:
        return type2_read_counter(card, argument.data[0], answer);
    case INCREMENT_COUNTER:
        return type2_increment_counter(card, argument.data[0], take_le32(&cursor));
    case CHECK_TEARING:
        return type2_check_tearing(card, argument.data[0], answer);
    case AUTHENTICATE:
        ultralight_c_put_challenge(card, answer);
        return true;
    case AUTHENTICATE_AGAIN:
        return ultralight_c_take_response(card, argument, answer);
    case ACCESS:
        return bytes_equal(argument, bytes_of(state->password, sizeof state->password));
    case SET_PASSWORD:
        memcpy(state->password, argument.data, sizeof state->password);
        put_bytes(answer, argument);
        return true;
    default:
        return decrement(card, argument, answer);
    }
}

bool type2_take_frame(struct card *card, struct bytes frame, struct buffer *answer)
{
    struct bytes argument = bytes_after(frame, 1);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (commands[i].command != frame.data[0] || commands[i].argument_size != argument.size ||
            !(commands[i].chips & CHIP_BIT(type2_chip(card))))
            continue;
        struct buffer data = LOCAL_BUFFER(1024);
        if (!run(card, frame.data[0], argument, &data))
            put_u8(answer, TYPE2_NAK);
        else if (data.size == 0)
            put_u8(answer, TYPE2_ACK);
        else
            put_bytes(answer, buffer_bytes(&data));
        return true;
    }
    return false;
}

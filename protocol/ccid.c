#include "protocol/ccid.h"

void ccid_put_message(struct buffer *out, const struct ccid_message *message)
{
    put_u8(out, message->type);
    put_le32(out, (uint32_t)message->data.size);
    put_u8(out, message->slot);
    put_u8(out, message->sequence);
    put_bytes(out, bytes_of(message->parameters, sizeof message->parameters));
    put_bytes(out, message->data);
}

bool ccid_parse_message(struct bytes bytes, struct ccid_message *message)
{
    struct cursor cursor = cursor_on(bytes);
    message->type = take_u8(&cursor);
    uint32_t length = take_le32(&cursor);
    message->slot = take_u8(&cursor);
    message->sequence = take_u8(&cursor);
    for (size_t i = 0; i < sizeof message->parameters; i++)
        message->parameters[i] = take_u8(&cursor);
    message->data = take_bytes(&cursor, length);
    return !cursor.overrun;
}

uint8_t ccid_reply_type(uint8_t command_type)
{
    switch (command_type) {
    case CCID_POWER_ON:
    case CCID_XFR_BLOCK:
        return CCID_DATA_BLOCK;
    case CCID_SET_PARAMETERS:
    case CCID_GET_PARAMETERS:
    case CCID_RESET_PARAMETERS:
        return CCID_PARAMETERS;
    case CCID_ESCAPE:
        return CCID_ESCAPE_REPLY;
    default:
        return CCID_SLOT_STATUS;
    }
}

bool ccid_is_reply_to(const struct ccid_message *reply, const struct ccid_message *command)
{
    if (reply->slot != command->slot || reply->sequence != command->sequence)
        return false;
    // Some readers answer with SlotStatus whenever they have no data to give.
    if (reply->type == CCID_SLOT_STATUS && ccid_command_status(reply) != CCID_DONE)
        return true;
    return reply->type == ccid_reply_type(command->type);
}

enum ccid_card_status ccid_card_status(const struct ccid_message *reply)
{
    if (reply->status & CCID_CARD_ABSENT)
        return CCID_CARD_ABSENT;
    return reply->status & CCID_CARD_INACTIVE ? CCID_CARD_INACTIVE : CCID_CARD_ACTIVE;
}

enum ccid_command_status ccid_command_status(const struct ccid_message *reply)
{
    if (reply->status & CCID_FAILED)
        return CCID_FAILED;
    return reply->status & CCID_TIME_EXTENSION ? CCID_TIME_EXTENSION : CCID_DONE;
}

bool ccid_says_busy(const struct ccid_message *reply)
{
    return ccid_command_status(reply) == CCID_FAILED && reply->error == CCID_ERROR_SLOT_BUSY;
}

const char *ccid_error_text(uint8_t error)
{
    static const struct {
        uint8_t error;
        const char *text;
    } texts[] = {
        {0x00, "command not supported"},
        {0x01, "bad length"},
        {0x05, "no such slot"},
        {0xE0, "slot busy"},
        {0xF2, "busy with an automatic sequence"},
        {0xF3, "protocol deactivated"},
        {0xF4, "procedure byte conflict"},
        {0xF5, "card's voltage class not supported"},
        {0xF6, "card's protocol not supported"},
        {0xF7, "bad ATR checksum"},
        {0xF8, "bad first ATR byte"},
        {0xFB, "hardware error"},
        {0xFC, "overrun"},
        {0xFD, "parity error"},
        {0xFE, "card mute"},
        {0xFF, "command aborted"},
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (texts[i].error == error)
            return texts[i].text;
    return error <= CCID_ERROR_LAST_OFFSET ? "bad parameter" : "vendor's own error";
}

bool ccid_slot_change(struct bytes bitmap, unsigned slot, bool *present, bool *changed)
{
    struct cursor cursor = cursor_on(bytes_after(bitmap, slot / 4));
    unsigned bits = (unsigned)take_u8(&cursor) >> (slot % 4 * 2);
    *present = bits & 1;
    *changed = bits & 2;
    return !cursor.overrun;
}

static void parse_descriptor_fields(struct bytes fields, struct ccid_descriptor *descriptor)
{
    struct cursor cursor = cursor_on(fields);
    take_le16(&cursor); // bcdCCID
    descriptor->slot_count = take_u8(&cursor) + 1U;
    take_bytes(&cursor, 5); // voltages, protocols
    descriptor->clock_khz = take_le32(&cursor);
    take_bytes(&cursor, 9); // other clocks, default rate
    descriptor->max_bit_rate = take_le32(&cursor);
    take_bytes(&cursor, 13); // other rates, IFSD, synchronous protocols, mechanics
    descriptor->features = take_le32(&cursor);
    descriptor->max_message_size = take_le32(&cursor);
    take_bytes(&cursor, 5); // class bytes, display, PIN pad
    descriptor->busy_slots = take_u8(&cursor);
}

bool ccid_find_descriptor(struct bytes descriptors, struct ccid_descriptor *descriptor)
{
    struct cursor cursor = cursor_on(descriptors);
    for (;;) {
        size_t length = take_u8(&cursor);
        uint8_t type = take_u8(&cursor);
        if (length < 2)
            return false;
        struct bytes fields = take_bytes(&cursor, length - 2);
        if (cursor.overrun)
            return false;
        // Devices older than the standard use the vendor type FF.
        if (length == CCID_DESCRIPTOR_SIZE && (type == 0x21 || type == 0xFF)) {
            parse_descriptor_fields(fields, descriptor);
            return true;
        }
    }
}

// One block of an ISO 15693 tag, through the tag's own commands.
#include "readers/part3/commands.h"

enum {
    READ_SINGLE_BLOCK = 0x20,
    WRITE_SINGLE_BLOCK = 0x21,

    ANSWER_IS_ERROR = 0x01,
    HIGH_RATE = 0x02,
    LONG_ADDRESS = 0x08,
    ADDRESSED = 0x20,
    OPTION = 0x40,

    ST = 0x02,
    TEXAS_INSTRUMENTS = 0x07,

    UID_SIZE = 8,
    LARGEST_FRAME = 48,
    // A write takes up to 20 ms.
    TIMEOUT_US = 50000,
};

static uint16_t status_of_error(uint8_t code)
{
    switch (code) {
    case 0x01:
        return SW_UNSUPPORTED;
    case 0x10:
        return SW_NOT_FOUND;
    case 0x12: // the block is locked
        return SW_SECURITY_NOT_SATISFIED;
    case 0x13:
        return SW_MEMORY_FAILURE;
    default:
        return SW_FAILED;
    }
}

// ST's larger chips take no other form.
static bool has_long_addresses(struct bytes uid)
{
    return uid.data[6] == ST && bytes_contain(BYTES(0x2C, 0x44, 0x4C, 0x5C), uid.data[5] & 0xFC);
}

static uint16_t send_frame(struct request *request, uint8_t flags, struct bytes command,
                           struct buffer *out)
{
    struct buffer sent = LOCAL_BUFFER(LARGEST_FRAME);
    put_u8(&sent, flags | HIGH_RATE | ADDRESSED);
    put_bytes(&sent, bytes_first(command, 1));
    put_bytes(&sent, request_uid(request));
    put_bytes(&sent, bytes_after(command, 1));

    struct buffer answer = LOCAL_BUFFER(LARGEST_FRAME);
    struct frame frame = {buffer_bytes(&sent), TIMEOUT_US, &answer, 0};
    uint16_t status = request->family->part3.transceive(request, &frame);
    if (status != SW_SUCCESS || answer.size == 0)
        status = SW_FAILED;
    else if (answer.data[0] & ANSWER_IS_ERROR)
        status = status_of_error(answer.data[1]);
    else if (out != NULL)
        put_bytes(out, bytes_after(buffer_bytes(&answer), 1));
    buffer_clear(&sent);
    buffer_clear(&answer);
    return status;
}

uint16_t iso15693_use_block(struct request *request, unsigned block, struct bytes data,
                            struct buffer *out)
{
    struct bytes uid = request_uid(request);
    if (uid.size != UID_SIZE)
        return SW_FAILED;
    bool is_long = has_long_addresses(uid);
    if (!is_long && block > UINT8_MAX)
        return SW_NOT_FOUND;

    struct buffer command = LOCAL_BUFFER(LARGEST_FRAME);
    put_u8(&command, data.size > 0 ? WRITE_SINGLE_BLOCK : READ_SINGLE_BLOCK);
    put_u8(&command, (uint8_t)block);
    if (is_long)
        put_u8(&command, (uint8_t)(block >> 8));
    put_bytes(&command, data);

    // Tag-it chips write only with the option flag.
    uint8_t flags = is_long ? LONG_ADDRESS : 0;
    if (data.size > 0 && uid.data[6] == TEXAS_INSTRUMENTS)
        flags |= OPTION;
    uint16_t status =
        !is_long && request->family->part3.iso15693_command != NULL
            ? request->family->part3.iso15693_command(request, buffer_bytes(&command), out)
            : send_frame(request, flags, buffer_bytes(&command), out);
    buffer_clear(&command);
    // Such a reader gives the tag's error code as SW2.
    return (status & 0xFF00) == SW_FAILED ? status_of_error((uint8_t)status) : status;
}

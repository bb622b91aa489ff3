#include "readers/springcard/commands.h"

bool springcard_parse_answer(struct bytes answer, struct bytes *data)
{
    bool is_success = bytes_start_with(answer, BYTES(SPRINGCARD_OK));
    *data = is_success ? bytes_after(answer, 1) : NO_BYTES;
    return is_success;
}

void springcard_put_read_register(struct buffer *out, unsigned address)
{
    put_u8(out, SPRINGCARD_CONTROL);
    put_bytes(out, address > UINT8_MAX ? BYTES(SPRINGCORE_READ_REGISTER, (uint8_t)(address >> 8))
                                       : BYTES(SPRINGCARD_READ_REGISTER));
    put_u8(out, (uint8_t)address);
}

void springcard_put_write_register(struct buffer *out, unsigned address, struct bytes value)
{
    put_u8(out, SPRINGCARD_CONTROL);
    put_bytes(out, address > UINT8_MAX ? BYTES(SPRINGCORE_WRITE_REGISTER, (uint8_t)(address >> 8))
                                       : BYTES(SPRINGCARD_WRITE_REGISTER));
    put_u8(out, (uint8_t)address);
    put_bytes(out, value);
}

bool springcard_parse_register(struct bytes answer, struct bytes *value)
{
    return springcard_parse_answer(answer, value) ||
           bytes_start_with(answer, BYTES(SPRINGCARD_NOT_DEFINED));
}

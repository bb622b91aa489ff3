#include "readers/acs/commands.h"

enum {
    ANSWER_CLASS = 0xE1,
    ANSWER_HEADER_SIZE = 5,
};

void acs_put_escape(struct buffer *out, uint8_t code, struct bytes data)
{
    put_bytes(out, BYTES(ACS_ESCAPE, code, (uint8_t)data.size));
    put_bytes(out, data);
}

void acs_put_pseudo_apdu(struct buffer *out, uint8_t code, uint8_t parameter, struct bytes data)
{
    put_bytes(out, BYTES(ACS_PSEUDO_APDU, code, parameter, (uint8_t)data.size));
    put_bytes(out, data);
}

// The length byte is skipped: the ACR128U's is wrong for the firmware version.
bool acs_parse_answer(struct bytes answer, struct bytes *data)
{
    bool is_answer =
        bytes_start_with(answer, BYTES(ANSWER_CLASS)) && answer.size >= ANSWER_HEADER_SIZE;
    *data = is_answer ? bytes_after(answer, ANSWER_HEADER_SIZE) : NO_BYTES;
    return is_answer;
}

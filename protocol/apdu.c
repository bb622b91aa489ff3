#include "protocol/apdu.h"

static size_t take_length(struct cursor *cursor, bool extended)
{
    return extended ? take_be16(cursor) : take_u8(cursor);
}

bool apdu_parse(struct bytes bytes, struct apdu *apdu)
{
    struct cursor cursor = cursor_on(bytes);
    *apdu = (struct apdu){.cla = take_u8(&cursor)};
    apdu->ins = take_u8(&cursor);
    apdu->p1 = take_u8(&cursor);
    apdu->p2 = take_u8(&cursor);

    apdu->extended = cursor.rest.size >= 3 && cursor.rest.data[0] == 0;
    if (apdu->extended)
        take_u8(&cursor);
    size_t length_size = apdu->extended ? 2 : 1;

    if (cursor.rest.size > length_size) {
        apdu->data = take_bytes(&cursor, take_length(&cursor, apdu->extended));
        if (apdu->data.size == 0)
            return false;
    }
    apdu->has_le = cursor.rest.size > 0;
    if (apdu->has_le)
        apdu->le = take_length(&cursor, apdu->extended);
    return cursor_finished(&cursor);
}

uint16_t apdu_address(const struct apdu *apdu)
{
    return (uint16_t)(apdu->p1 << 8 | apdu->p2);
}

uint16_t response_status(struct bytes response)
{
    if (response.size < 2)
        return 0;
    struct cursor cursor = cursor_on(bytes_after(response, response.size - 2));
    return take_be16(&cursor);
}

struct bytes response_data(struct bytes response)
{
    return response.size < 2 ? NO_BYTES : bytes_first(response, response.size - 2);
}

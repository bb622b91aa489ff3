// Commands and responses of ISO 7816-4.
#include "protocol/apdu.h"
#include "tests/fuzz/fuzz.h"

static void put_length(struct buffer *out, const struct apdu *apdu, size_t length)
{
    assert(length <= (apdu->extended ? UINT16_MAX : UINT8_MAX));
    if (apdu->extended)
        put_u8(out, (uint8_t)(length >> 8));
    put_u8(out, (uint8_t)length);
}

static void check_command(struct bytes input)
{
    struct apdu apdu;
    if (!apdu_parse(input, &apdu))
        return;
    assert(is_part_of(apdu.data, input));

    static uint8_t storage[APDU_MAX_EXTENDED_COMMAND];
    struct buffer again = buffer_on(storage, sizeof storage);
    put_bytes(&again, BYTES(apdu.cla, apdu.ins));
    put_be16(&again, apdu_address(&apdu));
    put_zeros(&again, apdu.extended);
    if (apdu.data.size > 0)
        put_length(&again, &apdu, apdu.data.size);
    put_bytes(&again, apdu.data);
    if (apdu.has_le)
        put_length(&again, &apdu, apdu.le);
    assert(bytes_equal(buffer_bytes(&again), input));
}

static void check_response(struct bytes input)
{
    struct bytes data = response_data(input);
    uint16_t status = response_status(input);
    assert(is_part_of(data, input));
    if (input.size < 2)
        assert(data.size == 0 && status == 0);
    else
        assert(bytes_equal(bytes_after(input, data.size),
                           BYTES((uint8_t)(status >> 8), (uint8_t)status)));
}

void fuzz(struct bytes input)
{
    check_command(input);
    check_response(input);
}

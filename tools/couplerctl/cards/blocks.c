#include "tools/couplerctl/cards/blocks.h"

#include "protocol/apdu.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/reading.h"

static bool send_read(struct connection *connection, unsigned address, uint8_t le)
{
    return transmit(connection, BYTES(APDU_CLASS_READER, INS_READ_BINARY, (uint8_t)(address >> 8),
                                      (uint8_t)address, le));
}

bool read_binary(struct connection *connection, unsigned address, size_t size)
{
    if (!send_read(connection, address, (uint8_t)size))
        return false;
    uint16_t status = response_status(connection->answer);
    if ((status & 0xFF00) == SW_WRONG_LE && !send_read(connection, address, (uint8_t)status))
        return false;

    struct bytes data = response_data(connection->answer);
    if (response_status(connection->answer) != SW_SUCCESS || data.size < size)
        data = NO_BYTES;
    connection->answer = size > 0 ? bytes_first(data, size) : data;
    return true;
}

bool update_binary(struct connection *connection, unsigned address, struct bytes data)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&apdu, BYTES(APDU_CLASS_READER, INS_UPDATE_BINARY));
    put_be16(&apdu, (uint16_t)address);
    put_u8(&apdu, (uint8_t)data.size);
    put_bytes(&apdu, data);
    bool is_written = transmit(connection, buffer_bytes(&apdu));
    if (is_written && response_status(connection->answer) != SW_SUCCESS) {
        struct reading reading =
            read_response(connection->controls, buffer_bytes(&apdu), connection->answer);
        is_written =
            fail("block %u was not written: %s (%s)", address, reading.text, reading.status);
    }
    buffer_clear(&apdu);
    return is_written;
}

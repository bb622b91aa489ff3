#include "protocol/apdu.h"
#include "tools/couplerctl/dump/dump.h"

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

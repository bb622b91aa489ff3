#include "tools/couplerctl/cards/frames.h"

#include "protocol/apdu.h"
#include "readers/part3/objects.h"

// Gives the status of the one object, which the status word does not tell.
static uint16_t send_object(const struct connection *connection, enum object_function function,
                            struct tlv object, struct buffer *card_answer)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    put_bytes(&apdu, BYTES(APDU_CLASS_READER, INS_ENVELOPE, 0x00, (uint8_t)function,
                           (uint8_t)(2 + object.value.size)));
    put_tlv(&apdu, object.tag, object.value);
    pcsc_transmit(connection->handle, connection->protocol, buffer_bytes(&apdu), &response);

    uint16_t status = SW_UNSUPPORTED;
    struct cursor cursor = cursor_on(response_data(buffer_bytes(&response)));
    while (take_tlv(&cursor, &object)) {
        if (object.tag == TAG_STATUS)
            status = response_status(object.value);
        else if (object.tag == TAG_CARD_ANSWER && card_answer != NULL)
            put_bytes(card_answer, object.value);
    }
    buffer_clear(&apdu);
    buffer_clear(&response);
    return status;
}

bool start_session(const struct connection *connection)
{
    // A session leaves an ACR1281U-C1 with firmware 506 unable to read until the card is found
    // again, and what a session does to an ACR1251 is unknown.
    if (connection->slot->model != NULL && !has_feature(connection, HAS_SESSION | LACKS_SESSION))
        return false;
    struct tlv start = {.tag = TAG_START_SESSION};
    return send_object(connection, MANAGE_SESSION, start, NULL) == SW_SUCCESS;
}

void end_session(const struct connection *connection)
{
    send_object(connection, MANAGE_SESSION, (struct tlv){.tag = TAG_END_SESSION}, NULL);
}

enum frame_result send_frame(const struct connection *connection, struct bytes frame,
                             struct buffer *answer)
{
    struct tlv transceive = {.tag = TAG_TRANSCEIVE, .value = frame};
    uint16_t status = send_object(connection, TRANSPARENT_EXCHANGE, transceive, answer);
    if (status == SW_SUCCESS && answer->size == answer->capacity)
        return FRAME_ANSWERED;
    buffer_clear(answer);
    return status == SW_UNSUPPORTED ? FRAME_NOT_SENT : FRAME_REFUSED;
}

void reset_quietly(struct connection *connection)
{
    SCardReconnect(connection->handle, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1,
                   SCARD_RESET_CARD, &connection->protocol);
}

void wake_type2(struct connection *connection)
{
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    LONG result = pcsc_transmit(connection->handle, connection->protocol,
                                BYTES(APDU_CLASS_READER, INS_READ_BINARY, 0, 0, 16), &response);
    // After a removal, a reset would tie the handle to the next card.
    if (result == SCARD_S_SUCCESS && response_status(buffer_bytes(&response)) != SW_SUCCESS)
        reset_quietly(connection);
}

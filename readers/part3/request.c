#include "readers/part3/request.h"

#include "readers/secrecy.h"

static uint16_t transmit(struct request *request, struct bytes apdu, struct buffer *response)
{
    struct link *link = request->coupler->link;
    struct exchange exchange = apdu_exchange(apdu, response);
    if (request->outcome == OUTCOME_OK)
        request->outcome = (request->by_escape ? link->ops->escape : link->ops->transmit)(
            link, request->slot, &exchange);
    bool is_whole = request->outcome == OUTCOME_OK && !response->overrun;
    return is_whole ? response_status(buffer_bytes(response)) : 0;
}

uint16_t request_pass_on(struct request *request)
{
    request->passed_on = true;
    return transmit(request, request->bytes, request->response);
}

uint16_t request_send(struct request *request, struct bytes apdu, struct buffer *data)
{
    // With room for a reader's wrapping around the longest frame.
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE + 32);
    uint16_t status = transmit(request, apdu, &response);
    if (status != 0 && data != NULL)
        put_bytes(data, response_data(buffer_bytes(&response)));
    buffer_clear(&response);
    return status;
}

uint16_t request_command(struct request *request, struct bytes header, struct bytes body,
                         struct buffer *data)
{
    if (body.size > UINT8_MAX)
        return SW_WRONG_LENGTH;
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_u8(&apdu, APDU_CLASS_READER);
    put_bytes(&apdu, header);
    if (body.size > 0)
        put_u8(&apdu, (uint8_t)body.size);
    put_bytes(&apdu, body);
    if (data != NULL)
        put_u8(&apdu, 0);
    uint16_t status = request_send(request, buffer_bytes(&apdu), data);
    buffer_clear(&apdu);
    return status;
}

struct bytes request_uid(struct request *request)
{
    struct card_state *card = request->card;
    struct buffer uid = buffer_on(card->uid, sizeof card->uid);
    if (card->uid_size == 0 &&
        request_command(request, BYTES(INS_GET_DATA, 0x00, 0x00), NO_BYTES, &uid) == SW_SUCCESS)
        card->uid_size = uid.size;
    return bytes_of(card->uid, card->uid_size);
}

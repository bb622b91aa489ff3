#include "readers/part3/request.h"

bool request_has(const struct request *request, enum feature feature)
{
    return device_has(request->device, feature);
}

bool status_is_refusal(uint16_t status)
{
    enum {
        SW_WRONG_P1_P2 = 0x6A86
    };
    return status == SW_WRONG_LENGTH || status == SW_WRONG_CLASS || status == SW_UNSUPPORTED ||
           status == SW_WRONG_P1_P2 || status == SW_WRONG_PARAMETERS ||
           status == SW_UNKNOWN_INSTRUCTION || status == SW_UNKNOWN_CLASS;
}

static uint16_t transmit(struct request *request, struct bytes apdu, struct buffer *response)
{
    if (request->outcome == OUTCOME_OK)
        request->outcome = (request->by_escape ? device_transmit_as_escape : device_transmit)(
            request->device, request->slot, apdu, response);
    bool is_whole = request->outcome == OUTCOME_OK && !response->overrun;
    return is_whole ? response_status(buffer_bytes(response)) : 0;
}

uint16_t request_pass_on(struct request *request)
{
    request->passed_on = true;
    return transmit(request, request->bytes, request->response);
}

void request_take_back(struct request *request)
{
    request->passed_on = false;
    buffer_clear(request->response);
}

bool request_try_reader(struct request *request)
{
    if (status_is_refusal(request_pass_on(request)) && request->response->size == 2)
        request_take_back(request);
    return request->passed_on;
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

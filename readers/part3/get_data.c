// GET DATA: the identifier and the historical bytes, with the standard's rules for Le.
#include "protocol/pseudo_atr.h"
#include "readers/part3/commands.h"

enum item {
    IDENTIFIER = 0x0000,
    HISTORICAL_BYTES = 0x0100,
};

static uint16_t put_as_le_asks(struct request *request, struct bytes data)
{
    size_t le = request->apdu.le;
    if (le != 0 && le < data.size)
        return (uint16_t)(SW_WRONG_LE | (data.size & 0xFF));
    put_bytes(request->response, data);
    if (le <= data.size)
        return SW_SUCCESS;
    put_zeros(request->response, le - data.size);
    return SW_END_OF_DATA;
}

// Only a type A card has them. One that could be of type B gets the benefit of the doubt.
static uint16_t take_historical_bytes_from_atr(struct request *request)
{
    const struct card_state *card = request->card;
    struct bytes atr = bytes_of(card->atr, card->atr_size);
    struct bytes historical;
    if (card->kind != KIND_PROCESSOR || !pseudo_atr_parse(atr, &historical) ||
        (pseudo_atr_parse_type_b(atr, &(struct type_b_card){0}) &&
         request_uid(request).size <= PUPI_SIZE))
        return SW_UNSUPPORTED;
    return put_as_le_asks(request, historical);
}

uint16_t part3_get_data(struct request *request)
{
    const struct apdu *apdu = &request->apdu;
    enum item item = apdu_address(apdu);
    if (apdu->data.size > 0 || (item != IDENTIFIER && item != HISTORICAL_BYTES))
        return request_pass_on(request);
    if (item == HISTORICAL_BYTES && request_has(request, LACKS_HISTORICAL_BYTES))
        return take_historical_bytes_from_atr(request);
    if (request_has(request, HAS_LE_RULES) || apdu->le == 0)
        return request_pass_on(request);

    // GET DATA changes nothing, so even a plain failure is worth a second try.
    uint16_t status = request_pass_on(request);
    bool finds_le_too_long = (status & 0xFF00) == SW_WRONG_LE && (status & 0xFF) < apdu->le;
    if (!status_is_refusal(status) && status != SW_FAILED && !finds_le_too_long)
        return status;
    request_take_back(request);
    struct buffer data = LOCAL_BUFFER(256);
    status = request_command(request, BYTES(INS_GET_DATA, apdu->p1, 0), NO_BYTES, &data);
    return status == SW_SUCCESS ? put_as_le_asks(request, buffer_bytes(&data)) : status;
}

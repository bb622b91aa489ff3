#include "readers/device.h"

#include "protocol/apdu.h"
#include "readers/secrecy.h"

bool device_has(const struct device *device, enum feature feature)
{
    return (device->features & (unsigned)feature) != 0;
}

enum outcome device_transmit(struct device *device, unsigned slot, struct bytes apdu,
                             struct buffer *response)
{
    struct exchange exchange = apdu_exchange(apdu, response);
    return device->link->ops->transmit(device->link, slot, &exchange);
}

enum outcome device_transmit_as_escape(struct device *device, unsigned slot, struct bytes apdu,
                                       struct buffer *response)
{
    struct exchange exchange = apdu_exchange(apdu, response);
    return device->link->ops->escape(device->link, slot, &exchange);
}

enum outcome device_send_frame(struct device *device, unsigned slot, struct bytes frame,
                               struct buffer *answer)
{
    struct exchange exchange = {.command = frame, .answer = answer};
    return device->link->ops->transmit(device->link, slot, &exchange);
}

enum outcome device_send_secret(struct device *device, unsigned slot, struct bytes escape,
                                struct buffer *answer)
{
    struct exchange exchange = {.command = escape, .answer = answer, .answer_shown = DISCLOSE_ALL};
    return device->link->ops->escape(device->link, slot, &exchange);
}

enum outcome device_power_down(struct device *device, unsigned slot)
{
    enum outcome outcome = device->link->ops->power_off(device->link, slot);
    device->missed_answer |= outcome == OUTCOME_TIMEOUT;
    return outcome;
}

struct bytes device_ask(struct device *device, unsigned slot, struct bytes escape,
                        struct buffer storage)
{
    if (device->missed_answer)
        return NO_BYTES;
    struct exchange exchange = public_exchange(escape, &storage);
    exchange.is_prompt = true;
    enum outcome outcome = device->link->ops->escape(device->link, slot, &exchange);
    device->missed_answer = outcome == OUTCOME_TIMEOUT || outcome == OUTCOME_LINK_LOST;
    return outcome == OUTCOME_OK ? buffer_bytes(&storage) : NO_BYTES;
}

bool device_get_data(struct device *device, unsigned slot, uint8_t p1, struct buffer *data)
{
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    struct bytes apdu = BYTES(APDU_CLASS_READER, INS_GET_DATA, p1, 0x00, 0x00);
    if (device_transmit(device, slot, apdu, &response) != OUTCOME_OK ||
        response_status(buffer_bytes(&response)) != SW_SUCCESS)
        return false;
    put_bytes(data, response_data(buffer_bytes(&response)));
    return !data->overrun;
}

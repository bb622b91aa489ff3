#include "readers/part3/objects.h"

// A reader with a session of its own gets the command, and the driver only follows along.
static uint16_t watch_session(struct request *request)
{
    struct cursor objects = cursor_on(request->apdu.data);
    struct tlv object;
    while (request->apdu.p2 == MANAGE_SESSION && take_tlv(&objects, &object))
        if (object.tag == TAG_START_SESSION || object.tag == TAG_END_SESSION)
            request->card->in_session = object.tag == TAG_START_SESSION;
    return request_pass_on(request);
}

static uint16_t run_next(struct object_run *run)
{
    struct tlv object;
    if (!take_tlv(&run->objects, &object))
        return SW_WRONG_LENGTH;
    if (run->request->apdu.p2 == CHANGE_VALUE)
        return value_run_object(run->request, &object);
    return session_run_object(run, &object);
}

uint16_t part3_run_objects(struct request *request)
{
    const struct apdu *apdu = &request->apdu;
    if (apdu_address(apdu) > CHANGE_VALUE)
        return request_pass_on(request);
    if (request->interpreter->has_transparent_session && apdu->p2 != CHANGE_VALUE)
        return watch_session(request);
    if (apdu->data.size == 0 || apdu->data.size > UINT8_MAX)
        return SW_WRONG_LENGTH;

    // Clients count on the status coming first, so its place is kept until it is known.
    struct buffer *response = request->response;
    put_tlv(response, TAG_STATUS, BYTES(0x00, 0x90, 0x00));
    struct object_run run = {.request = request, .objects = cursor_on(apdu->data)};
    uint16_t status = SW_SUCCESS;
    uint8_t position = 0;
    while (status == SW_SUCCESS && run.objects.rest.size > 0 && !response->overrun) {
        position++;
        status = run_next(&run);
    }
    if (status != SW_SUCCESS) {
        struct buffer place = buffer_on(response->data, response->size);
        status = status != 0 ? status : SW_NO_DIAGNOSIS;
        put_tlv(&place, TAG_STATUS, BYTES(position, (uint8_t)(status >> 8), (uint8_t)status));
    }
    return SW_SUCCESS;
}

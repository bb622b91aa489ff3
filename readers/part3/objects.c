#include "readers/part3/objects.h"

// Of a session that is the reader's own.
static void watch_session(struct request *request)
{
    struct card_state *card = request->card;
    struct cursor objects = cursor_on(request->apdu.data);
    struct tlv object;
    while (request->apdu.p2 == MANAGE_SESSION && take_tlv(&objects, &object))
        if (object.tag == TAG_START_SESSION || object.tag == TAG_END_SESSION)
            card->in_session = card->session_is_readers = object.tag == TAG_START_SESSION;
}

// ACS's readers give 63 00 for any failure. A reader that also gives it for its version has no
// data objects at all.
static bool has_no_objects(struct request *request)
{
    struct bytes header = BYTES(INS_ENVELOPE, 0x00, MANAGE_SESSION);
    return request_command(request, header, BYTES(TAG_VERSION, 0), NULL) == SW_FAILED;
}

static bool ran_nothing(struct request *request, uint16_t status)
{
    struct bytes data = response_data(buffer_bytes(request->response));
    if (data.size > 0) // the first object is not supported
        return request->apdu.p2 == CHANGE_VALUE &&
               bytes_equal(data,
                           BYTES(TAG_STATUS, 3, 1, SW_UNSUPPORTED >> 8, SW_UNSUPPORTED & 0xFF));
    return status_is_refusal(status) || (status == SW_FAILED && has_no_objects(request));
}

// False if the driver is to carry the objects out.
static bool reader_answers(struct request *request)
{
    const struct card_state *card = request->card;
    bool is_value = request->apdu.p2 == CHANGE_VALUE;
    bool has_it = !is_value && (request_has(request, HAS_SESSION) || card->session_is_readers);
    if (!has_it && (request_has(request, is_value ? LACKS_VALUE_OBJECTS : LACKS_SESSION) ||
                    (card->in_session && !card->session_is_readers)))
        return false;

    uint16_t status = request_pass_on(request);
    if (!has_it && ran_nothing(request, status))
        request_take_back(request);
    else
        watch_session(request);
    return request->passed_on;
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
    if (reader_answers(request))
        return SW_SUCCESS;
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

// The transparent session, on a reader that has none.
#include "readers/part3/objects.h"

enum {
    // The application adds the CRC, and checks it.
    OWN_CRC = 0x03,
    // The whole reader waits for a pause.
    LONGEST_PAUSE_MS = 5000,
};

static uint16_t take_step(struct request *request, enum session_step step)
{
    struct card_state *card = request->card;
    bool is_of_field = step == FIELD_OFF || step == FIELD_ON;
    uint16_t status = request->family->part3.steer != NULL
                          ? request->family->part3.steer(request, step)
                      : is_of_field ? SW_UNSUPPORTED
                                    : SW_SUCCESS;
    if (status != SW_SUCCESS)
        return status == SW_UNSUPPORTED ? status : SW_FAILED;

    if (is_of_field) {
        card->field_is_off = step == FIELD_OFF;
        card->logged_in &= step == FIELD_ON;
    } else {
        card->in_session = step == SESSION_START;
        card->frames_have_crc = false;
    }
    return SW_SUCCESS;
}

uint16_t session_steer(struct request *request, enum session_step step)
{
    if (step == SESSION_END && request->card->field_is_off)
        take_step(request, FIELD_ON);
    return take_step(request, step);
}

static bool transceive_follows(struct cursor objects)
{
    struct tlv object;
    while (take_tlv(&objects, &object))
        if (object.tag < TAG_FRAMING || object.tag > TAG_RECEIVED_BITS)
            return object.tag == TAG_TRANSCEIVE;
    return false;
}

static uint16_t run_timer(struct object_run *run, struct bytes value)
{
    struct cursor cursor = cursor_on(value);
    uint32_t microseconds = take_le32(&cursor);
    if (transceive_follows(run->objects)) {
        run->timeout_us = microseconds;
        return SW_SUCCESS;
    }
    uint32_t ms = microseconds / 1000 + (microseconds % 1000 != 0);
    run->paused_ms += ms;
    if (run->paused_ms > LONGEST_PAUSE_MS)
        return SW_WRONG_DATA;
    deadline_sleep(deadline_in_ms(ms));
    return SW_SUCCESS;
}

// Clients differ on which byte has the flags.
static uint16_t set_framing(struct request *request, struct bytes value)
{
    unsigned flags = value.data[0] | value.data[1];
    bool is_possible =
        flags == 0 || (flags == OWN_CRC && request_has(request, HAS_FRAMES_WITHOUT_CRC) &&
                       request->card->kind != KIND_PROCESSOR);
    if (is_possible)
        request->card->frames_have_crc = flags == OWN_CRC;
    return is_possible ? SW_SUCCESS : SW_UNSUPPORTED;
}

static uint16_t transceive(struct object_run *run, struct bytes data)
{
    struct request *request = run->request;
    if (data.size == 0)
        return SW_WRONG_LENGTH;
    if (request->card->field_is_off)
        return FRAME_UNANSWERED;
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE + 32);
    struct frame frame = {data, run->timeout_us, &answer, 0};
    uint16_t status = request->family->part3.transceive(request, &frame);
    run->timeout_us = 0;
    if (status == SW_SUCCESS) {
        put_tlv(request->response, TAG_RECEIVED_BITS, BYTES(frame.last_bits));
        put_tlv(request->response, TAG_RECEPTION_ERRORS, BYTES(0x00, 0x00));
        put_tlv(request->response, TAG_CARD_ANSWER, buffer_bytes(&answer));
    }
    buffer_clear(&answer);
    return status;
}

static uint16_t check_object(const struct request *request, const struct tlv *object)
{
    enum {
        MANAGING = 1 << MANAGE_SESSION,
        EXCHANGING = 1 << TRANSPARENT_EXCHANGE,
        ANY = -1,
    };
    static const struct {
        uint16_t tag;
        unsigned functions;
        int size;
        bool needs_session;
    } known[] = {
        {TAG_VERSION, MANAGING, ANY, false},      {TAG_START_SESSION, MANAGING, 0, false},
        {TAG_END_SESSION, MANAGING, 0, false},    {TAG_FIELD_OFF, MANAGING, 0, true},
        {TAG_FIELD_ON, MANAGING, 0, true},        {TAG_TIMER, MANAGING | EXCHANGING, 4, false},
        {TAG_FRAMING, EXCHANGING, 2, true},       {TAG_SENT_BITS, EXCHANGING, 1, true},
        {TAG_RECEIVED_BITS, EXCHANGING, 1, true}, {TAG_TRANSCEIVE, EXCHANGING, ANY, true},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (known[i].tag != object->tag || !(known[i].functions & 1U << request->apdu.p2))
            continue;
        if (known[i].size != ANY && (size_t)known[i].size != object->value.size)
            return SW_WRONG_LENGTH;
        return known[i].needs_session && !request->card->in_session ? SW_NOT_ALLOWED : SW_SUCCESS;
    }
    return SW_UNSUPPORTED;
}

uint16_t session_run_object(struct object_run *run, const struct tlv *object)
{
    struct request *request = run->request;
    uint16_t status = check_object(request, object);
    if (status != SW_SUCCESS)
        return status;
    switch (object->tag) {
    case TAG_VERSION:
        put_tlv(request->response, TAG_VERSION, BYTES(1, 0, 0));
        return SW_SUCCESS;
    case TAG_START_SESSION:
        return session_steer(request, SESSION_START);
    case TAG_END_SESSION:
        return session_steer(request, SESSION_END);
    case TAG_FIELD_OFF:
        return session_steer(request, FIELD_OFF);
    case TAG_FIELD_ON:
        return session_steer(request, FIELD_ON);
    case TAG_TIMER:
        return run_timer(run, object->value);
    case TAG_FRAMING:
        return set_framing(request, object->value);
    case TAG_TRANSCEIVE:
        return transceive(run, object->value);
    default: // bit counts, of which only "whole bytes" can be had
        return object->value.data[0] == 0 ? SW_SUCCESS : SW_UNSUPPORTED;
    }
}

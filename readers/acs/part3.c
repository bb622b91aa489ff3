// PC/SC Part 3 in ACS's own commands. Each generation has its own route for a card's frames.
#include "readers/acs/acs.h"
#include "readers/part3/objects.h"

enum {
    TYPE2_READ = 0x30,
    ULTRALIGHT_C_FIRST_PASS = 0x1A,
    ULTRALIGHT_C_SECOND_PASS = 0xAF,
    PN532_TIMED_OUT = 0x01,
};

const struct key_slot acs_session_key[] = {{.number = 0x20}};
const struct key_slot acs_two_keys[] = {{.number = 0x00}, {.number = 0x01}};

uint16_t acs_change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    enum {
        INS_VALUE_OPERATION = 0xD7,
        INCREMENT = 0x01,
        DECREMENT = 0x02,
    };
    struct buffer body = LOCAL_BUFFER(5);
    put_u8(&body, adds ? INCREMENT : DECREMENT);
    put_be32(&body, amount);
    return request_command(request, BYTES(INS_VALUE_OPERATION, 0x00, block), buffer_bytes(&body),
                           NULL);
}

static uint16_t send_direct(struct request *request, struct bytes body, struct buffer *answer)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND - 1);
    acs_put_pseudo_apdu(&apdu, ACS_DIRECT, 0x00, body);
    uint16_t status =
        apdu.overrun ? SW_WRONG_LENGTH : request_send(request, buffer_bytes(&apdu), answer);
    buffer_clear(&apdu);
    return status;
}

// Such a frame needs no wrapping, unless it starts like a command for the reader.
static uint16_t send_to_processor(struct request *request, struct frame *frame)
{
    if (frame->data.data[0] == APDU_CLASS_READER)
        return SW_UNSUPPORTED;
    request->outcome =
        device_send_frame(request->device, request->slot, frame->data, frame->answer);
    if (request->outcome != OUTCOME_OK || frame->answer->overrun)
        return SW_NO_DIAGNOSIS;
    // The firmware adds 90 00 to a native answer of one byte.
    if (frame->answer->size == 3 && response_status(buffer_bytes(frame->answer)) == SW_SUCCESS &&
        !apdu_parse(frame->data, &(struct apdu){0}))
        frame->answer->size = 1;
    return SW_SUCCESS;
}

uint16_t acs_transceive_known_frames(struct request *request, struct frame *frame)
{
    enum part3_card_kind kind = request->card->kind;
    uint8_t code = frame->data.data[0];
    if (kind == KIND_PROCESSOR)
        return send_to_processor(request, frame);

    uint16_t status = SW_UNSUPPORTED;
    if (kind == KIND_TYPE2 && code == TYPE2_READ && frame->data.size == 2)
        status = request_send(request,
                              BYTES(APDU_CLASS_READER, INS_READ_BINARY, 0, frame->data.data[1], 16),
                              frame->answer);
    else if (kind == KIND_TYPE2 && request_has(request, HAS_ULTRALIGHT_C_FRAMES) &&
             (code == ULTRALIGHT_C_FIRST_PASS || code == ULTRALIGHT_C_SECOND_PASS))
        status = send_direct(request, frame->data, frame->answer);
    return status == SW_SUCCESS || status == SW_UNSUPPORTED ? status : FRAME_UNANSWERED;
}

uint16_t acs_transceive_pn532(struct request *request, struct frame *frame)
{
    if (request->card->kind == KIND_PROCESSOR)
        return send_to_processor(request, frame);
    struct buffer command = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    put_bytes(&command, BYTES(PN532_COMMAND, PN532_COMMUNICATE_THRU));
    put_bytes(&command, frame->data);
    uint16_t status = send_direct(request, buffer_bytes(&command), &answer);

    struct cursor cursor = cursor_on(buffer_bytes(&answer));
    bool is_its_answer =
        bytes_equal(take_bytes(&cursor, 2), BYTES(PN532_ANSWER, PN532_COMMUNICATE_THRU + 1));
    uint8_t error = take_u8(&cursor);
    if (status != SW_SUCCESS || !is_its_answer || cursor.overrun || error != 0)
        status = error == PN532_TIMED_OUT ? FRAME_UNANSWERED : SW_NO_DIAGNOSIS;
    put_bytes(frame->answer, cursor.rest);
    buffer_clear(&command);
    buffer_clear(&answer);
    return status;
}

// Gives the objects' status, which the outer one does not tell, and puts any answer of the card.
static uint16_t send_objects(struct request *request, enum object_function function,
                             struct bytes objects, struct buffer *card_answer)
{
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    uint16_t outer =
        request_command(request, BYTES(INS_ENVELOPE, 0x00, (uint8_t)function), objects, &response);
    uint16_t status = SW_NO_DIAGNOSIS;
    struct cursor cursor = cursor_on(buffer_bytes(&response));
    struct tlv object;
    while (outer == SW_SUCCESS && take_tlv(&cursor, &object)) {
        if (object.tag == TAG_STATUS)
            status = response_status(object.value);
        else if (object.tag == TAG_CARD_ANSWER && card_answer != NULL)
            put_bytes(card_answer, object.value);
    }
    buffer_clear(&response);
    return status;
}

uint16_t acs_steer_iso15693_session(struct request *request, enum session_step step)
{
    uint8_t tag = step == SESSION_START ? TAG_START_SESSION : TAG_END_SESSION;
    uint16_t status = send_objects(request, MANAGE_SESSION, BYTES(tag, 0), NULL);
    if (status != SW_SUCCESS || step != SESSION_START)
        return status;
    struct bytes iso15693_layer_3 = BYTES(TAG_SWITCH_PROTOCOL, 2, 0x02, 0x03);
    return send_objects(request, SWITCH_PROTOCOL, iso15693_layer_3, NULL);
}

uint16_t acs_transceive_in_session(struct request *request, struct frame *frame)
{
    struct buffer timer = LOCAL_BUFFER(4);
    struct buffer objects = LOCAL_BUFFER(UINT8_MAX);
    put_le32(&timer, frame->timeout_us);
    put_tlv(&objects, TAG_TIMER, buffer_bytes(&timer));
    put_tlv(&objects, TAG_TRANSCEIVE, frame->data);
    uint16_t status =
        send_objects(request, TRANSPARENT_EXCHANGE, buffer_bytes(&objects), frame->answer);
    buffer_clear(&objects);
    return status;
}

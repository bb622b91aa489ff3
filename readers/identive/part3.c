// What the Multi-ISO offers for PC/SC Part 3.
#include "readers/identive/identive.h"
#include "support/hex.h"

enum {
    STANDARD_FRAME = 0x01,
    DECREMENT = 0xC0,
    INCREMENT = 0xC1,
};

// Wipes the command, and gives the reader's status byte.
static uint8_t send_secret(struct request *request, struct buffer *command)
{
    struct buffer answer = LOCAL_BUFFER(8);
    if (request->outcome == OUTCOME_OK)
        request->outcome =
            device_send_secret(request->device, request->slot, buffer_bytes(command), &answer);
    buffer_clear(command);
    return answer.size > 0 ? answer.data[0] : EPCSC_TIMED_OUT;
}

uint16_t multi_iso_load_key(struct request *request, uint8_t number, const struct key *key)
{
    struct buffer command = LOCAL_BUFFER(3 + READER_PIN_SIZE);
    struct buffer pin = LOCAL_BUFFER(READER_PIN_SIZE);
    hex_parse(request->options->reader_pin, &pin);
    multi_iso_put_authenticate(&command, buffer_bytes(&pin));
    buffer_clear(&pin);
    uint8_t status = send_secret(request, &command);
    if (status == EPCSC_AUTHENTICATION_FAILED) {
        log_error(request->device->log, "the reader takes no key without its PIN: set `reader_pin` "
                                        "in ifd-coupler.conf to the right one");
        return SW_SECURITY_NOT_SATISFIED;
    }
    if (status != EPCSC_SUCCESS)
        return SW_FAILED;

    put_bytes(&command, BYTES(EPCSC_LOAD_KEYS, MULTI_ISO_CLASSIC_KEY, number, key->type));
    put_bytes(&command, bytes_of(key->value, KEY_SIZE));
    return send_secret(request, &command) == EPCSC_SUCCESS ? SW_SUCCESS : SW_FAILED;
}

uint16_t multi_iso_tag_command(struct request *request, struct bytes command, struct buffer *out)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    multi_iso_put_tag_command(&apdu, command, out != NULL);
    uint16_t status = request_send(request, buffer_bytes(&apdu), out);
    buffer_clear(&apdu);
    return status;
}

uint16_t multi_iso_change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    struct buffer command = LOCAL_BUFFER(6);
    put_bytes(&command, BYTES(adds ? INCREMENT : DECREMENT, block));
    put_le32(&command, amount);
    return request_command(request, BYTES(MULTI_ISO_CARD_COMMAND, 0x00, 0x00),
                           buffer_bytes(&command), NULL);
}

static uint8_t waiting_time_code(uint32_t microseconds)
{
    static const uint32_t times[] = {500,     1000,    2000,    5000,    10000,   25000,   50000,
                                     75000,   100000,  250000,  500000,  750000,  1000000, 1250000,
                                     1500000, 1750000, 2000000, 2500000, 3000000, 4000000, 5000000};
    uint32_t wanted = microseconds != 0 ? microseconds : 100000;
    uint8_t code = 0;
    while (code < COUNT_OF(times) - 1 && times[code] < wanted)
        code++;
    return code;
}

uint16_t multi_iso_transceive(struct request *request, struct frame *frame)
{
    struct bytes header =
        BYTES(MULTI_ISO_TRAVERSE, waiting_time_code(frame->timeout_us), STANDARD_FRAME);
    uint16_t status = request_command(request, header, frame->data, frame->answer);
    if (status != SW_SUCCESS)
        return status == SW_FAILED ? FRAME_UNANSWERED : SW_NO_DIAGNOSIS;
    // The reader keeps a Type 2 tag's acknowledgement to itself.
    if (request->card->kind == KIND_TYPE2 && frame->answer->size == 0) {
        put_u8(frame->answer, 0x0A);
        frame->last_bits = 4;
    }
    return SW_SUCCESS;
}

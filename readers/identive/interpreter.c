// What the Multi-ISO offers for PC/SC Part 3.
#include "protocol/epcsc.h"
#include "readers/identive/identive.h"
#include "readers/part3/commands.h"
#include "support/hex.h"

enum {
    INS_CARD_COMMAND = 0xFC,
    INS_TRAVERSE = 0xFD,
    STANDARD_FRAME = 0x01,
    DECREMENT = 0xC0,
    INCREMENT = 0xC1,
};

// Wipes the command, and gives the reader's status byte.
static uint8_t send_secret(struct request *request, struct buffer *command)
{
    struct link *link = request->coupler->link;
    struct buffer answer = LOCAL_BUFFER(8);
    struct exchange exchange = {buffer_bytes(command), &answer, .answer_shown = DISCLOSE_ALL};
    if (request->outcome == OUTCOME_OK)
        request->outcome = link->ops->escape(link, request->slot, &exchange);
    buffer_clear(command);
    return answer.size > 0 ? answer.data[0] : EPCSC_TIMED_OUT;
}

// The PIN is good for one key.
static uint16_t store_key(struct request *request, uint8_t number, const struct key *key)
{
    struct buffer command = LOCAL_BUFFER(3 + READER_PIN_SIZE);
    put_bytes(&command, BYTES(EPCSC_READER_AUTHENTICATE, 0x00, 0x00));
    hex_parse(request->coupler->options.reader_pin, &command);
    uint8_t status = send_secret(request, &command);
    if (status == EPCSC_AUTHENTICATION_FAILED) {
        log_error(request->coupler->log,
                  "the reader takes no key without its PIN: set `reader_pin` "
                  "in ifd-coupler.conf to the right one");
        return SW_SECURITY_NOT_SATISFIED;
    }
    if (status != EPCSC_SUCCESS)
        return SW_FAILED;

    put_bytes(&command, BYTES(EPCSC_LOAD_KEYS, IDENTIVE_CLASSIC_KEY, number, key->type));
    put_bytes(&command, bytes_of(key->value, KEY_SIZE));
    return send_secret(request, &command) == EPCSC_SUCCESS ? SW_SUCCESS : SW_FAILED;
}

static uint16_t card_command(struct request *request, struct bytes command, struct buffer *out)
{
    return request_command(request, BYTES(INS_CARD_COMMAND, 0x00, 0x00), command, out);
}

static uint16_t change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    struct buffer command = LOCAL_BUFFER(6);
    put_bytes(&command, BYTES(adds ? INCREMENT : DECREMENT, block));
    put_le32(&command, amount);
    return card_command(request, buffer_bytes(&command), NULL);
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

static uint16_t transceive(struct request *request, struct frame *frame)
{
    struct bytes header = BYTES(INS_TRAVERSE, waiting_time_code(frame->timeout_us), STANDARD_FRAME);
    uint16_t status = request_command(request, header, frame->data, frame->answer);
    if (status != SW_SUCCESS)
        return status == SW_FAILED ? FRAME_UNANSWERED : SW_NO_DIAGNOSIS;
    // The reader keeps a Type 2 tag's acknowledgement to itself.
    if (request->card->family == FAMILY_TYPE2 && frame->answer->size == 0) {
        put_u8(frame->answer, 0x0A);
        frame->last_bits = 4;
    }
    return SW_SUCCESS;
}

#define MULTI_ISO \
    .keys_share_numbers = true, .classic = {16, 16}, .type2 = {4, 4}, \
    .reads_without_length = true, .has_compatibility_write = true, \
    .iso15693_command = card_command, .change_value = change_value, .transceive = transceive

// Keys go in by escape, and nothing is published about the USB model's escapes.
const struct interpreter *identive_interpreter_of(const struct coupler *coupler)
{
    static const struct interpreter rs232 = {MULTI_ISO, .store_key = store_key};
    static const struct interpreter usb = {MULTI_ISO};
    return coupler->description.model->serial != NULL ? &rs232 : &usb;
}

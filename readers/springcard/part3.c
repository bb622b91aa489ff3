// What the couplers' embedded APDU interpreter offers for PC/SC Part 3.
#include "readers/part3/commands.h"
#include "readers/springcard/springcard.h"

enum {
    DECREMENT = 0xC0,
    INCREMENT = 0xC1,
    SW_CARD_MUTE = 0x6F01,
};

const struct key_slot springcard_typed_slots[] = {
    {.number = 0x00, .type = KEY_A}, {.number = 0x01, .type = KEY_A},
    {.number = 0x02, .type = KEY_A}, {.number = 0x03, .type = KEY_A},
    {.number = 0x10, .type = KEY_B}, {.number = 0x11, .type = KEY_B},
    {.number = 0x12, .type = KEY_B}, {.number = 0x13, .type = KEY_B},
};

// The instruction logs in by itself, so it is told the key of the last login. A SpringCore has no
// form for that, and tries each of its keys.
uint16_t springcard_change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    struct buffer body = LOCAL_BUFFER(6);
    put_be32(&body, amount);
    uint16_t status = request_has(request, NAMES_KEY_IN_P2)
                          ? SW_SUCCESS
                          : part3_put_key_name(request, &request->card->login, &body);
    if (status != SW_SUCCESS)
        return status;
    return request_command(request,
                           BYTES(SPRINGCARD_CLASSIC_VALUE, adds ? INCREMENT : DECREMENT, block),
                           buffer_bytes(&body), NULL);
}

// In a session the coupler must not look for the card: that would disturb it, or miss it.
uint16_t springcard_steer(struct request *request, enum session_step step)
{
    static const uint8_t actions[][2] = {
        [SESSION_START] = {SPRINGCARD_SUSPEND_TRACKING},
        [SESSION_END] = {SPRINGCARD_RESUME_TRACKING},
        [FIELD_OFF] = {SPRINGCARD_FIELD(0x00)},
        [FIELD_ON] = {SPRINGCARD_FIELD(0x01)},
    };
    if (!request_has(request, HAS_SLOT_CONTROL))
        return step == FIELD_OFF || step == FIELD_ON ? SW_UNSUPPORTED : SW_SUCCESS;
    return request_command(request,
                           BYTES(SPRINGCARD_SLOT_CONTROL, actions[step][0], actions[step][1]),
                           NO_BYTES, NULL);
}

enum springcard_framing springcard_framing_of(const struct card_state *card)
{
    if (card->kind == KIND_PROCESSOR)
        return FRAMING_PROCESSOR;
    if (card->pix.standard == PIX_STANDARD_FELICA || card->pix.name == PIX_FELICA)
        return FRAMING_FELICA;
    if (card->pix.standard <= PIX_ISO14443A_3)
        return FRAMING_TYPE_A;
    return card->pix.standard <= PIX_ISO14443B_3 ? FRAMING_TYPE_B : FRAMING_ISO15693;
}

// Code 1 is a millisecond, and each further one doubles it.
static uint8_t timeout_code(uint32_t microseconds)
{
    enum {
        USUAL = 0x07,
        LONGEST = 0x0D,
    };
    uint8_t code = 1;
    while (code < LONGEST && 1000U << (code - 1) < microseconds)
        code++;
    return microseconds == 0 ? USUAL : code;
}

uint16_t springcard_encapsulate(struct request *request, uint8_t framing, uint8_t timeout,
                                struct frame *frame)
{
    uint16_t status = request_command(request, BYTES(SPRINGCARD_ENCAPSULATE, framing, timeout),
                                      frame->data, frame->answer);
    if ((status & 0xFFF8) != SW_SUCCESS)
        return status == SW_CARD_MUTE ? FRAME_UNANSWERED : SW_NO_DIAGNOSIS;
    frame->last_bits = status & 0x07;
    return SW_SUCCESS;
}

uint16_t springcard_transceive(struct request *request, struct frame *frame)
{
    enum springcard_framing framing = springcard_framing_of(request->card);
    bool has_crc = request->card->frames_have_crc;
    if (!request_has(request,
                     framing == FRAMING_PROCESSOR ? HAS_PROCESSOR_FRAMES : HAS_RAW_FRAMES) ||
        (framing == FRAMING_FELICA && has_crc))
        return SW_UNSUPPORTED;
    bool card_sets_timeout = framing == FRAMING_PROCESSOR && frame->timeout_us == 0;
    return springcard_encapsulate(request, (uint8_t)(framing | (has_crc ? FRAMING_WITHOUT_CRC : 0)),
                                  card_sets_timeout ? 0 : timeout_code(frame->timeout_us), frame);
}

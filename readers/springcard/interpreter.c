// What the couplers' embedded APDU interpreter offers for PC/SC Part 3.
#include "readers/part3/commands.h"
#include "readers/springcard/springcard.h"

enum {
    INS_CLASSIC_READ = 0xF3,
    INS_CLASSIC_WRITE = 0xF4,
    INS_CLASSIC_VALUE = 0xF5,
    INS_SLOT_CONTROL = 0xFB,

    DECREMENT = 0xC0,
    INCREMENT = 0xC1,
    SW_CARD_MUTE = 0x6F01,
};

// P1 of ENCAPSULATE.
enum framing {
    IN_THE_STREAM = 0x00,
    TYPE_A = 0x01,
    TYPE_B = 0x02,
    FELICA = 0x03,
    ISO15693 = 0x04,
    WITHOUT_CRC = 0x08,
};

// The instruction logs in by itself, so it is told the key of the last login.
static uint16_t change_value(struct request *request, uint8_t block, bool adds, uint32_t amount)
{
    struct buffer body = LOCAL_BUFFER(6);
    put_be32(&body, amount);
    uint16_t status = part3_put_key_name(request, &request->card->login, &body);
    if (status != SW_SUCCESS)
        return status;
    return request_command(request, BYTES(INS_CLASSIC_VALUE, adds ? INCREMENT : DECREMENT, block),
                           buffer_bytes(&body), NULL);
}

// In a session the coupler must not look for the card: that would disturb it, or miss it.
static uint16_t steer(struct request *request, enum session_step step)
{
    static const uint8_t actions[][2] = {
        [SESSION_START] = {0x01, 0x00},
        [SESSION_END] = {0x00, 0x00},
        [FIELD_OFF] = {0x10, 0x00},
        [FIELD_ON] = {0x10, 0x01},
    };
    return request_command(request, BYTES(INS_SLOT_CONTROL, actions[step][0], actions[step][1]),
                           NO_BYTES, NULL);
}

static enum framing framing_of(const struct card_state *card)
{
    if (card->family == FAMILY_PROCESSOR)
        return IN_THE_STREAM;
    if (card->pix.standard == PIX_STANDARD_FELICA || card->pix.name == PIX_FELICA)
        return FELICA;
    if (card->pix.standard <= PIX_ISO14443A_3)
        return TYPE_A;
    return card->pix.standard <= PIX_ISO14443B_3 ? TYPE_B : ISO15693;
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

static uint16_t transceive(struct request *request, struct frame *frame)
{
    enum framing framing = framing_of(request->card);
    bool has_crc = request->card->frames_have_crc;
    if (framing == FELICA && has_crc)
        return SW_UNSUPPORTED;
    bool card_sets_timeout = framing == IN_THE_STREAM && frame->timeout_us == 0;
    struct bytes header =
        BYTES(SPRINGCARD_ENCAPSULATE, (uint8_t)(framing | (has_crc ? WITHOUT_CRC : 0)),
              card_sets_timeout ? 0 : timeout_code(frame->timeout_us));
    uint16_t status = request_command(request, header, frame->data, frame->answer);
    if ((status & 0xFFF8) != SW_SUCCESS)
        return status == SW_CARD_MUTE ? FRAME_UNANSWERED : SW_NO_DIAGNOSIS;
    frame->last_bits = status & 0x07;
    return SW_SUCCESS;
}

static const struct key_slot volatile_slots[] = {
    {0x00, KEY_A}, {0x01, KEY_A}, {0x02, KEY_A}, {0x03, KEY_A},
    {0x10, KEY_B}, {0x11, KEY_B}, {0x12, KEY_B}, {0x13, KEY_B},
};

static const struct interpreter interpreter = {
    .follows_le_rules = true,
    .gives_historical_bytes = true,
    .volatile_slots = volatile_slots,
    .volatile_slot_count = COUNT_OF(volatile_slots),
    .key_users = BYTES_INIT(INS_CLASSIC_READ, INS_CLASSIC_WRITE, INS_CLASSIC_VALUE),
    .classic = {.read = ANY_LENGTH, .update = 240},
    .type2 = {.read = ANY_LENGTH, .update = 4},
    .iso15693 = {.read = ANY_LENGTH, .update = 1},
    .reads_without_length = true,
    .change_value = change_value,
    .can_leave_crc_alone = true,
    .steer = steer,
    .transceive = transceive,
};

const struct interpreter *springcard_interpreter_of(const struct coupler *coupler)
{
    const struct springcard_state *state = coupler->vendor_state;
    return state->has_left_class_ff ? NULL : &interpreter;
}

#include "sim/firmwares/springcard/springcard.h"

#include <string.h>

#include "protocol/pseudo_atr.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"

enum slot_option {
    NO_LAYER_4_ON_A = 0x01,
    NO_LAYER_4_ON_B = 0x02,
    ONLY_REGISTERED_NAMES = 0x40,
    REAL_INNOVATRON_ATR = 0x80,
};

enum {
    START_WITH_SLOT_OFF = 0x02,
};

#define SHARED_BITS \
    [TECH_ISO14443A] = 0, [TECH_ISO14443B] = 1, [TECH_ISO15693] = 2, [TECH_PICOPASS] = 4, \
    [TECH_SR] = 5, [TECH_INNOVATRON] = 7
#define K663_BITS SHARED_BITS, [TECH_EM4134] = 8, [TECH_TYPE1] = 10, [TECH_FELICA] = 12
#define SHARED_INSTRUCTIONS 0x82, 0x86, 0xB0, 0xCA, 0xD6, 0xF0, 0xF3, 0xF4, 0xF5, 0xFB, 0xFD, 0xFE

const struct springcard_variant csb6_variant = {
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, 0xFC),
    .protocol_bits = {SHARED_BITS, [TECH_ICODE1] = 3, [TECH_CTS] = 6, [TECH_TYPE1] = 11},
    .chip = "RC632",
};

const struct springcard_variant k663_variant = {
    .is_k663 = true,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, 0xF6),
    .protocol_bits = {K663_BITS},
    .chip = "RC663",
};

const struct springcard_variant springcore_variant = {
    .is_k663 = true,
    .is_springcore = true,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, 0xF6),
    .protocol_bits = {K663_BITS},
    .chip = "PN5180",
};

const struct springcard_variant *springcard_variant(const struct sim_reader *reader)
{
    return reader->model->variant;
}

struct springcard_session *springcard_session(const struct sim_reader *reader)
{
    return &((struct springcard_state *)reader->firmware_state)->session;
}

static unsigned slot_options(const struct sim_reader *reader)
{
    return springcard_setting(reader, REGISTER_SLOT_OPTIONS, 0, 1);
}

static uint16_t own_name_for(const struct card *card)
{
    const struct card_kind *kind = &card->kind;
    if (is_type2(card))
        return kind->block_count * kind->block_size > 64 ? PIX_ULTRALIGHT_C : PIX_ULTRALIGHT;
    if (kind->technology == TECH_PICOPASS)
        return 0xFFB7;
    if (kind->pix.name == 0x0031)
        return 0xFFB8; // a CryptoRF that the manuals do not list
    if (kind->pix.name != PIX_NO_NAME)
        return kind->pix.name;

    switch (kind->technology) {
    case TECH_ISO14443A:
        return 0xFFA0;
    case TECH_CTS:
        return kind->block_count > 16 ? 0xFFB2 : 0xFFB1;
    case TECH_INNOVATRON:
        return 0xFFC0;
    case TECH_EM4134:
        return 0xFFD6;
    case TECH_ISO15693:
        if (card->uid[6] == 0x02)
            return kind->block_count > 256 ? 0xFFD3 : 0xFFD2;
        return card->uid[6] == 0x16 ? 0xFFD1 : 0xFFD0;
    default:
        return 0xFFB0;
    }
}

struct pix springcard_pix(const struct sim_slot *slot)
{
    uint16_t name = own_name_for(slot->card);
    if (name >= 0xFF00 && slot_options(slot->reader) & ONLY_REGISTERED_NAMES)
        name = PIX_NO_NAME;
    return (struct pix){slot->card->kind.pix.standard, name};
}

static void boot(struct sim_reader *reader)
{
    struct springcard_state *state = reader->firmware_state;
    memset(&state->session, 0, sizeof state->session);
    memcpy(state->session.registers, state->stored_registers, sizeof state->stored_registers);
    state->session.stopped[0] =
        springcard_variant(reader)->is_k663 &&
        springcard_setting(reader, REGISTER_START_UP, 0, 1) & START_WITH_SLOT_OFF;
    reader->signs.field = !state->session.stopped[0];
}

static bool answers_polling(const struct sim_reader *reader, const struct card *card)
{
    if (card->kind.technology == TECH_FELICA)
        return felica_answers_system_code(
            (uint16_t)springcard_setting(reader, REGISTER_POLLING, 2, 2));
    unsigned family = springcard_setting(reader, REGISTER_POLLING, 1, 1);
    return !is_iso15693(card) || family == 0 ||
           family == ((const struct iso15693_state *)card->state)->afi.value;
}

static bool sees(const struct sim_slot *slot)
{
    const struct sim_reader *reader = slot->reader;
    const struct springcard_session *session = springcard_session(reader);
    if (session->stopped[slot->number] || slot->model->socket != SOCKET_CONTACTLESS)
        return !session->stopped[slot->number];
    if (session->tracking_suspended && slot->present)
        return true;
    unsigned bit = springcard_variant(reader)->protocol_bits[slot->card->kind.technology];
    return reader->signs.field && springcard_setting(reader, REGISTER_PROTOCOLS, 0, 2) >> bit & 1 &&
           answers_polling(reader, slot->card);
}

static void card_moved(struct sim_slot *slot)
{
    struct sim_reader *reader = slot->reader;
    struct springcard_session *session = springcard_session(reader);
    if (slot->model->socket != SOCKET_CONTACTLESS || !slot->present)
        return;
    enum technology technology = slot->card->kind.technology;
    unsigned forbidding = technology == TECH_ISO14443A   ? NO_LAYER_4_ON_A
                          : technology == TECH_ISO14443B ? NO_LAYER_4_ON_B
                                                         : 0;
    session->found_at_layer_4 = card_takes_apdus(slot->card) && !session->skip_next_activation &&
                                !session->skip_every_activation &&
                                !(slot_options(reader) & forbidding);
    session->skip_next_activation = false;
    if (!session->buzzer_is_manual)
        sim_reader_beep(reader, 10 * (springcard_setting(reader, REGISTER_SIGNALS, 0, 1) & 0x3F));
}

void springcard_put_atr(const struct sim_slot *slot, struct buffer *atr)
{
    const struct card *card = slot->card;
    if (!springcard_session(slot->reader)->found_at_layer_4) {
        pseudo_atr_put_storage(atr, springcard_pix(slot));
    } else if (card->kind.technology == TECH_INNOVATRON &&
               slot_options(slot->reader) & REAL_INNOVATRON_ATR) {
        put_bytes(atr, BYTES(0x3B, (uint8_t)(0x60 | card->kind.greeting.size), 0x00, 0x00));
        put_bytes(atr, card->kind.greeting);
    } else {
        put_part3_atr(card, springcard_pix(slot), atr);
    }
}

static void activate(struct sim_slot *slot, struct buffer *atr)
{
    struct springcard_session *session = springcard_session(slot->reader);
    session->is_at_layer_4 = session->found_at_layer_4;
    springcard_put_atr(slot, atr);
}

static void feed_digest(struct sim_slot *sam, struct bytes message)
{
    struct buffer update = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer ignored = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    put_bytes(&update, BYTES(0x94, 0x8C, 0x00, 0x00, (uint8_t)message.size));
    put_bytes(&update, message);
    if (sam->powered)
        card_apdu(sam->card, buffer_bytes(&update), &ignored);
}

bool springcard_exchange(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    const struct springcard_session *session = springcard_session(slot->reader);
    bool is_reachable = slot->model->socket != SOCKET_CONTACTLESS ||
                        (session->is_at_layer_4 && slot->reader->signs.field);
    size_t start = response->size;
    if (!is_reachable || slot->card == NULL || !card_apdu(slot->card, apdu, response))
        return false;
    if (session->digest_sam != NULL && session->digest_sam != slot) {
        feed_digest(session->digest_sam, apdu);
        feed_digest(session->digest_sam, bytes_after(buffer_bytes(response), start));
    }
    return true;
}

static bool is_for_interpreter(const struct sim_reader *reader, struct bytes apdu)
{
    unsigned cla = springcard_setting(reader, REGISTER_CLASS, 0, 1);
    return cla != 0 && apdu.size > 0 && apdu.data[0] == cla;
}

static bool transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    if (is_for_interpreter(slot->reader, apdu))
        springcard_interpret(slot, apdu, response);
    else if (slot->model->socket == SOCKET_CONTACTLESS &&
             !springcard_session(slot->reader)->is_at_layer_4)
        put_be16(response, SW_WRONG_CLASS);
    else
        return springcard_exchange(slot, apdu, response);
    return true;
}

static bool escape(struct sim_slot *slot, struct bytes sequence, struct buffer *answer)
{
    struct cursor cursor = cursor_on(sequence);
    uint8_t class = take_u8(&cursor);
    struct buffer data = LOCAL_BUFFER(255);
    if (class != CLASS_CONTROL && is_for_interpreter(slot->reader, sequence))
        springcard_interpret(slot, sequence, answer);
    else
        put_u8(answer, springcard_control(slot, class, cursor.rest, &data));
    put_bytes(answer, buffer_bytes(&data));
    return true;
}

const struct firmware springcard_firmware = {
    .state_size = sizeof(struct springcard_state),
    .fails_with_slot_status = true,
    .boot = boot,
    .sees = sees,
    .card_moved = card_moved,
    .put_atr = activate,
    .transmit = transmit,
    .escape = escape,
};

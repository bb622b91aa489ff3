#include "sim/firmwares/springcard/springcard.h"

#include <string.h>

#include "protocol/pseudo_atr.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/springcard/repertoire.h"

enum slot_option {
    NO_LAYER_4_ON_A = 0x01,
    NO_LAYER_4_ON_B = 0x02,
    ONLY_REGISTERED_NAMES = 0x40,
    REAL_INNOVATRON_ATR = 0x80,
};

enum {
    START_WITH_SLOT_OFF = 0x02,
    // Register CC.
    BEEP_TENS_OF_MS = 0x3F,
    LEDS_BIT = 0x80,
    // Register 02D0.
    HOST_DRIVES_SIGNALS = 0x01,
    SPRINGCORE_BEEP_MS = 80,
    PIX_SRI = 0x0007,
};

static unsigned slot_options(const struct sim_reader *reader)
{
    return springcard_setting(reader, REGISTER_SLOT_OPTIONS, 0, 1);
}

static uint16_t own_name_for(const struct sim_reader *reader, const struct card *card)
{
    const struct card_kind *kind = &card->kind;
    bool is_large = kind->block_count * kind->block_size > 64;
    if (is_type2(card))
        return is_large && !springcard_is_older_than(reader, CSB6_WITH_LARGE_TYPE2_NAME)
                   ? PIX_ULTRALIGHT_C
                   : PIX_ULTRALIGHT;
    if (kind->pix.name == PIX_SRI && springcard_is_older_than(reader, CSB6_WITH_STANDARD_SRI_NAME))
        return is_large ? 0xFFB3 : 0xFFB5;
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
    uint16_t name = own_name_for(slot->reader, slot->card);
    if (name >= 0xFF00 && slot_options(slot->reader) & ONLY_REGISTERED_NAMES)
        name = PIX_NO_NAME;
    return (struct pix){slot->card->kind.pix.standard, name};
}

static void boot(struct sim_reader *reader)
{
    struct springcard_state *state = reader->firmware_state;
    memset(&state->session, 0, sizeof state->session);
    springcard_apply_stored_registers(reader);
    state->session.stopped[0] =
        springcard_variant(reader)->has_start_up_register &&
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
    enum technology technology = slot->card->kind.technology;
    unsigned bit = springcard_variant(reader)->protocol_bits[technology];
    return reader->signs.field && springcard_has_technology(reader, technology) &&
           (bit == 0 || springcard_setting(reader, REGISTER_PROTOCOLS, 0, 2) & bit) &&
           answers_polling(reader, slot->card);
}

static bool springcore_signals_by_itself(const struct sim_reader *reader)
{
    return !springcard_session(reader)->signals_are_manual &&
           !(springcard_setting(reader, SPRINGCORE_SIGNALS, 0, 1) & HOST_DRIVES_SIGNALS);
}

static unsigned arrival_beep_ms(const struct sim_reader *reader)
{
    if (springcard_speaks(reader, DIALECT_SPRINGCORE)) {
        bool is_mute = springcard_setting(reader, SPRINGCORE_VOLUME, 0, 1) == 0;
        return springcore_signals_by_itself(reader) && !is_mute ? SPRINGCORE_BEEP_MS : 0;
    }
    if (springcard_session(reader)->buzzer_is_manual)
        return 0;
    return 10 * (springcard_setting(reader, REGISTER_SIGNALS, 0, 1) & BEEP_TENS_OF_MS);
}

static unsigned light_signals(const struct sim_reader *reader)
{
    if (springcard_speaks(reader, DIALECT_SPRINGCORE))
        return springcore_signals_by_itself(reader) ? SIGNAL_BIT(SIGNAL_CARD) : 0;
    bool is_set = springcard_setting(reader, REGISTER_SIGNALS, 0, 1) & LEDS_BIT;
    enum leds_bit hiding = is_set ? LEDS_BIT_HIDES_STATE : LEDS_BIT_SHOWS_STATE;
    return springcard_variant(reader)->leds_bit == hiding ? 0 : SIGNAL_BIT(SIGNAL_CARD);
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
    if (arrival_beep_ms(reader) > 0)
        sim_reader_beep(reader, arrival_beep_ms(reader));
}

void springcard_put_atr(const struct sim_slot *slot, struct buffer *atr)
{
    const struct card *card = slot->card;
    if (!springcard_session(slot->reader)->found_at_layer_4) {
        pseudo_atr_put_storage(atr, springcard_pix(slot));
    } else if (card->kind.technology == TECH_INNOVATRON &&
               (slot_options(slot->reader) & REAL_INNOVATRON_ATR ||
                springcard_is_older_than(slot->reader, CSB6_WITH_INNOVATRON_PSEUDO_ATR))) {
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
    bool is_springcore = springcard_speaks(reader, DIALECT_SPRINGCORE);
    unsigned cla =
        springcard_setting(reader, is_springcore ? SPRINGCORE_CLASS : REGISTER_CLASS, 0, 1);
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
    else if (springcard_speaks(slot->reader, DIALECT_SPRINGCORE))
        put_u8(answer, springcore_control(slot, class, cursor.rest, &data));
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
    .light_signals = light_signals,
};

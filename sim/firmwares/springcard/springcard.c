#include "sim/firmwares/springcard/springcard.h"

#include <string.h>

#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/firmwares/springcard/repertoire.h"

enum {
    START_WITH_SLOT_OFF = 0x02,
    // Register CC.
    BEEP_TENS_OF_MS = 0x3F,
    LEDS_BIT = 0x80,
    // Register 02D0.
    HOST_DRIVES_SIGNALS = 0x01,
    SPRINGCORE_BEEP_MS = 80,
};

static void boot(struct sim_reader *reader)
{
    struct springcard_state *state = reader->firmware_state;
    memset(&state->ram, 0, sizeof state->ram);
    springcard_apply_stored_registers(reader);
    state->ram.stopped[0] =
        springcard_variant(reader)->has_start_up_register &&
        springcard_setting(reader, REGISTER_START_UP, 0, 1) & START_WITH_SLOT_OFF;
    reader->signs.field = !state->ram.stopped[0];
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
    const struct springcard_ram *ram = springcard_ram(reader);
    if (ram->stopped[slot->number] || slot->model->socket != SOCKET_CONTACTLESS)
        return !ram->stopped[slot->number];
    if (ram->tracking_suspended && slot->present)
        return true;
    enum technology technology = slot->card->kind.technology;
    unsigned bit = springcard_variant(reader)->protocol_bits[technology];
    return reader->signs.field && springcard_has_technology(reader, technology) &&
           (bit == 0 || springcard_setting(reader, REGISTER_PROTOCOLS, 0, 2) & bit) &&
           answers_polling(reader, slot->card);
}

static const char *why_unseen(const struct sim_slot *slot)
{
    if (springcard_ram(slot->reader)->stopped[slot->number])
        return "the slot is stopped";
    if (!slot->reader->signs.field)
        return "its field is off";
    if (!springcard_has_technology(slot->reader, slot->card->kind.technology))
        return "its firmware is older than the support for such cards";
    return NULL;
}

static bool springcore_signals_by_itself(const struct sim_reader *reader)
{
    return !springcard_ram(reader)->signals_are_manual &&
           !(springcard_setting(reader, SPRINGCORE_SIGNALS, 0, 1) & HOST_DRIVES_SIGNALS);
}

static unsigned arrival_beep_ms(const struct sim_reader *reader)
{
    if (springcard_speaks(reader, DIALECT_SPRINGCORE)) {
        bool is_mute = springcard_setting(reader, SPRINGCORE_VOLUME, 0, 1) == 0;
        return springcore_signals_by_itself(reader) && !is_mute ? SPRINGCORE_BEEP_MS : 0;
    }
    if (springcard_ram(reader)->buzzer_is_manual)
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
    struct springcard_ram *ram = springcard_ram(reader);
    if (slot->model->socket != SOCKET_CONTACTLESS || !slot->present)
        return;
    enum technology technology = slot->card->kind.technology;
    unsigned forbidding = technology == TECH_ISO14443A   ? NO_LAYER_4_ON_A
                          : technology == TECH_ISO14443B ? NO_LAYER_4_ON_B
                                                         : 0;
    ram->found_at_layer_4 = card_takes_apdus(slot->card) && !ram->skip_next_activation &&
                            !ram->skip_every_activation &&
                            !(springcard_slot_options(reader) & forbidding);
    ram->skip_next_activation = false;
    if (arrival_beep_ms(reader) > 0)
        sim_reader_beep(reader, arrival_beep_ms(reader));
}

static void activate(struct sim_slot *slot, struct buffer *atr)
{
    struct springcard_ram *ram = springcard_ram(slot->reader);
    ram->is_at_layer_4 = ram->found_at_layer_4;
    springcard_put_atr(slot, atr);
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
             !springcard_ram(slot->reader)->is_at_layer_4)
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
    .why_unseen = why_unseen,
    .card_moved = card_moved,
    .put_atr = activate,
    .transmit = transmit,
    .escape = escape,
    .light_signals = light_signals,
};

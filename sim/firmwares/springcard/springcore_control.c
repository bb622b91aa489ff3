// The SpringCore's control classes, from its Direct Protocol pages and SpringCard's SDK. A command
// whose format or effect is unknown is refused.
#include <string.h>

#include "sim/firmwares/springcard/springcard.h"

enum class {
    CLASS_PROTOCOL = 0x00,
    CLASS_FIRMWARE_UPGRADE = 0x5D,
    CLASS_ECHO = 0x5E,
};

enum {
    REGISTER_PAGE = 0x02,
    LAST_PUBLIC_REGISTER = 0x0F,
    LED_MODES = 4,
    RGB_SIZE = 3,
    RGB_AND_FADE_SIZE = 5,
    FULL_BRIGHTNESS = 100,
};

enum led_mode {
    MODE_OFF = 0x00,
    MODE_ON = 0x01,
    MODE_BREATHING = 0x0F,
};

static struct register_value *stored_register(struct sim_reader *reader, struct bytes address)
{
    struct springcard_state *state = reader->firmware_state;
    bool exists = address.size >= 2 && address.data[0] == REGISTER_PAGE;
    return exists ? &state->stored_registers[address.data[1]] : NULL;
}

// An empty answer means the default.
static uint8_t read_register(struct sim_reader *reader, struct bytes data, struct buffer *out)
{
    const struct register_value *value = stored_register(reader, data);
    if (value == NULL || data.size != 2)
        return CONTROL_WRONG_PARAMETER;
    put_bytes(out, bytes_of(value->data, value->size));
    return CONTROL_SUCCESS;
}

static uint8_t write_register(struct sim_reader *reader, struct bytes data)
{
    struct register_value *value = stored_register(reader, data);
    if (value == NULL)
        return CONTROL_WRONG_PARAMETER;
    if (!springcard_fill_register(value, bytes_after(data, 2)))
        return CONTROL_WRONG_LENGTH;
    reader->signs.memory_writes++;
    return CONTROL_SUCCESS;
}

// The sources disagree on the blinking modes, and give the fourth LED no colour.
static uint8_t set_led_modes(struct signs *signs, struct bytes modes)
{
    if (modes.size != LED_MODES)
        return CONTROL_WRONG_LENGTH;
    enum led states[LED_MODES];
    for (size_t i = 0; i < LED_MODES; i++) {
        if (!bytes_contain(BYTES(MODE_OFF, MODE_ON, MODE_BREATHING), modes.data[i]))
            return CONTROL_WRONG_PARAMETER;
        states[i] = modes.data[i] == MODE_OFF  ? LED_OFF
                    : modes.data[i] == MODE_ON ? LED_ON
                                               : LED_BLINKING;
    }
    signs->red = states[0];
    signs->green = states[1];
    signs->blue = states[2];
    return CONTROL_SUCCESS;
}

static uint8_t set_colour(struct signs *signs, struct bytes data)
{
    if (data.size == 1)
        return set_led_modes(signs, BYTES(data.data[0], data.data[0], data.data[0], MODE_OFF));
    if (data.size != RGB_SIZE && data.size != RGB_AND_FADE_SIZE)
        return CONTROL_WRONG_LENGTH;
    return set_led_modes(signs,
                         BYTES(data.data[0] != 0, data.data[1] != 0, data.data[2] != 0, MODE_OFF));
}

static uint8_t sound_buzzer(struct sim_reader *reader, struct bytes duration)
{
    struct cursor cursor = cursor_on(duration);
    unsigned ms = take_be16(&cursor);
    if (!cursor_finished(&cursor))
        return CONTROL_WRONG_LENGTH;
    sim_reader_beep(reader, springcard_setting(reader, SPRINGCORE_VOLUME, 0, 1) != 0 ? ms : 0);
    return CONTROL_SUCCESS;
}

static uint8_t set_automatic_signals(struct sim_reader *reader, struct bytes data)
{
    if (data.size != 1 || data.data[0] > 1)
        return CONTROL_WRONG_PARAMETER;
    bool are_on = data.data[0] == 1;
    springcard_ram(reader)->signals_are_manual = !are_on;
    if (are_on)
        reader->signs.red = reader->signs.green = reader->signs.blue = LED_AUTOMATIC;
    return CONTROL_SUCCESS;
}

static uint8_t reset(struct sim_reader *reader, struct bytes data)
{
    if (bytes_equal(data, BYTES(0xFA, 0xDA)))
        sim_reader_leave_after_answer(reader); // for its boot loader
    else if (data.size == 0 || bytes_equal(data, BYTES(0xDE, 0xAD)))
        sim_reader_reset_after_answer(reader);
    else
        return CONTROL_WRONG_PARAMETER;
    return CONTROL_SUCCESS;
}

// For what is known to last, but changes nothing that is simulated.
static uint8_t count_write(struct sim_reader *reader)
{
    reader->signs.memory_writes++;
    return CONTROL_SUCCESS;
}

static uint8_t run_control(struct sim_slot *slot, uint8_t instruction, struct bytes data,
                           struct buffer *out)
{
    enum {
        READ_PUBLIC_REGISTER = 0x80,
        READ_REGISTER = 0x81,
        WRITE_REGISTER = 0x82,
        RESTORE_FACTORY_SETTINGS = 0x83,
        SAVE_FACTORY_SETTINGS = 0x84,
        SET_CLOCK = 0x86,
        RESET = 0x8E,
        APPLY_SETTINGS = 0x8F,
        PLAY_SEQUENCE = 0x90,
        COLOUR = 0x91,
        LEDS = 0x92,
        BUZZER = 0x93,
        BRIGHTNESS = 0x97,
        AUTOMATIC_SIGNALS = 0x9B,
        POWER_DOWN = 0xAF,
    };
    struct sim_reader *reader = slot->reader;
    struct springcard_state *state = reader->firmware_state;
    switch (instruction) {
    case READ_PUBLIC_REGISTER:
        return data.size == 2 && data.data[1] <= LAST_PUBLIC_REGISTER
                   ? read_register(reader, data, out)
                   : CONTROL_WRONG_PARAMETER;
    case READ_REGISTER:
        return read_register(reader, data, out);
    case WRITE_REGISTER:
        return write_register(reader, data);
    case RESTORE_FACTORY_SETTINGS:
        memset(state->stored_registers, 0, sizeof state->stored_registers);
        return count_write(reader);
    case SAVE_FACTORY_SETTINGS:
    case SET_CLOCK:
        return count_write(reader);
    case RESET:
        return reset(reader, data);
    case APPLY_SETTINGS:
        springcard_apply_stored_registers(reader);
        return CONTROL_SUCCESS;
    case PLAY_SEQUENCE:
        return data.size == 1 ? CONTROL_SUCCESS : CONTROL_WRONG_LENGTH;
    case COLOUR:
        return set_colour(&reader->signs, data);
    case LEDS:
        return set_led_modes(&reader->signs, data);
    case BUZZER:
        return sound_buzzer(reader, data);
    case BRIGHTNESS:
        return data.size == 1 && data.data[0] <= FULL_BRIGHTNESS ? CONTROL_SUCCESS
                                                                 : CONTROL_WRONG_PARAMETER;
    case AUTOMATIC_SIGNALS:
        return set_automatic_signals(reader, data);
    case POWER_DOWN:
        if (!bytes_equal(data, BYTES(0xDE, 0xAD)))
            return CONTROL_WRONG_PARAMETER;
        sim_reader_leave_after_answer(reader);
        return CONTROL_SUCCESS;
    default:
        return springcard_shared_control(slot, instruction, data, out);
    }
}

static uint8_t run_protocol(struct sim_reader *reader, uint8_t instruction)
{
    enum {
        LAST_PING = 0x01,
        CHANGE_HOST_KEY = 0x0C,
        SERIAL_SETTINGS = 0x11,
    };
    if (instruction == CHANGE_HOST_KEY || instruction == SERIAL_SETTINGS)
        return count_write(reader);
    return instruction <= LAST_PING ? CONTROL_SUCCESS : CONTROL_UNKNOWN_FUNCTION;
}

static uint8_t run_upgrade(struct sim_reader *reader, uint8_t instruction)
{
    enum {
        RESET = 0x02
    };
    struct bytes writes_and_erase = BYTES(0x07, 0x09, 0x0A, 0x17);
    if (instruction == RESET)
        return reset(reader, NO_BYTES);
    return bytes_contain(writes_and_erase, instruction) ? count_write(reader)
                                                        : CONTROL_UNKNOWN_FUNCTION;
}

uint8_t springcore_control(struct sim_slot *slot, uint8_t class, struct bytes sequence,
                           struct buffer *out)
{
    if (sequence.size == 0)
        return CONTROL_WRONG_LENGTH;
    uint8_t instruction = sequence.data[0];
    switch (class) {
    case CLASS_CONTROL:
        return run_control(slot, instruction, bytes_after(sequence, 1), out);
    case CLASS_PROTOCOL:
        return run_protocol(slot->reader, instruction);
    case CLASS_FIRMWARE_UPGRADE:
        return run_upgrade(slot->reader, instruction);
    case CLASS_ECHO:
        put_bytes(out, bytes_after(sequence, 1));
        return CONTROL_SUCCESS;
    default:
        return CONTROL_UNKNOWN_FUNCTION;
    }
}

// The pages give two forms: FF F0 class INS [Lc data], and FF F0 00 class Lc INS data.
uint16_t springcore_reader_control(struct sim_slot *slot, const struct apdu *apdu,
                                   struct buffer *out)
{
    bool has_class_in_p1 = apdu->p1 != 0;
    struct buffer sequence = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    if (has_class_in_p1)
        put_u8(&sequence, apdu->p2);
    put_bytes(&sequence, apdu->data);
    if (sequence.overrun)
        return SW_WRONG_LENGTH;
    return SW_SUCCESS | springcore_control(slot, has_class_in_p1 ? apdu->p1 : apdu->p2,
                                           buffer_bytes(&sequence), out);
}

// The control sequences of the CSB6 and K663 manuals.
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/wire.h"
#include "support/hex.h"

enum function {
    WRITE_REGISTER = 0x0D,
    READ_REGISTER = 0x0E,
    BUZZER = 0x1C,
    LEDS = 0x1E,
    PRODUCT_INFORMATION = 0x20,
    SLOT_NAME = 0x21,
    STOP_SLOT = 0x22,
    START_SLOT = 0x23,
    SET_TEMPORARILY = 0x8D,
};

enum {
    MAX_TONE_MS = 60000
};

static uint8_t set_leds(struct signs *signs, struct bytes states)
{
    static const enum led meanings[] = {LED_OFF,       LED_ON,       LED_BLINKING,
                                        LED_AUTOMATIC, LED_BLINKING, LED_BLINKING};
    enum led *leds[] = {&signs->red, &signs->green, &signs->blue};
    if (states.size == 1 || states.size > COUNT_OF(leds))
        return CONTROL_WRONG_LENGTH;
    for (size_t i = 0; i < states.size; i++)
        if (states.data[i] >= COUNT_OF(meanings))
            return CONTROL_WRONG_PARAMETER;
    for (size_t i = 0; i < (states.size > 0 ? states.size : COUNT_OF(leds)); i++)
        *leds[i] = states.size > 0 ? meanings[states.data[i]] : LED_AUTOMATIC;
    return CONTROL_SUCCESS;
}

static uint8_t sound_buzzer(struct sim_reader *reader, struct bytes duration)
{
    struct cursor cursor = cursor_on(duration);
    unsigned ms = take_be16(&cursor);
    if (duration.size != 0 && !cursor_finished(&cursor))
        return CONTROL_WRONG_LENGTH;
    if (ms > MAX_TONE_MS)
        return CONTROL_WRONG_PARAMETER;
    springcard_ram(reader)->buzzer_is_manual = duration.size != 0;
    sim_reader_beep(reader, ms);
    return CONTROL_SUCCESS;
}

static char *describe_product(const struct sim_reader *reader, uint8_t which)
{
    const struct sim_model *model = reader->model;
    bool is_csb6 = springcard_speaks(reader, DIALECT_CSB6);
    bool is_springcore = springcard_speaks(reader, DIALECT_SPRINGCORE);
    switch (which) {
    case 0x01:
        return g_strdup(model->vendor);
    case 0x02:
        return g_strdup(model->product);
    case 0x03:
        return g_strdup(reader->serial_number);
    case 0x04:
        return g_strdup_printf("%04X%04X", model->usb_vendor, reader->usb_product);
    case 0x05:
        return g_strdup_printf("%x.%02x", reader->version >> 8U, reader->version & 0xFFU);
    case 0x0D: // the GUID
        return is_springcore ? g_strdup_printf("%024d%s", 0, reader->serial_number) : NULL;
    case 0x1F: // the kernel's name
        return is_springcore ? g_strdup("SpringCore") : NULL;
    case 0x10:
        return is_csb6 ? g_strdup(springcard_variant(reader)->chip) : NULL;
    case 0x11:
        return is_csb6 && reader->slot_count > 1 ? g_strdup("GemCore") : NULL;
    default:
        return NULL;
    }
}

bool springcard_put_product_information(const struct sim_reader *reader, uint8_t which,
                                        struct buffer *out)
{
    const struct sim_model *model = reader->model;
    g_autofree char *text = describe_product(reader, which);
    if (text != NULL)
        put_bytes(out, bytes_of_text(text));
    // "CCID (PCSC) over Serial": a host asks any serial coupler for its slots, the M519 too.
    bool tells_slot_count = which == 0x80 && model->wire->asks_slot_count;
    if (text != NULL || !(springcard_speaks(reader, DIALECT_K663) || tells_slot_count))
        return text != NULL;

    switch (which) {
    case 0x80:
        put_u8(out, (uint8_t)reader->slot_count);
        return true;
    case 0x83:
        return hex_parse(reader->serial_number, out);
    case 0x84:
        put_be16(out, model->usb_vendor);
        put_be16(out, reader->usb_product);
        return true;
    case 0x85:
        put_be16(out, reader->version);
        put_u8(out, 0);
        return true;
    default:
        return false;
    }
}

static uint8_t use_slot(struct sim_slot *slot, enum function function, struct bytes number,
                        struct buffer *out)
{
    struct sim_reader *reader = slot->reader;
    if (number.size > 1 || (number.size == 1 && number.data[0] >= reader->slot_count))
        return CONTROL_WRONG_PARAMETER;
    if (number.size == 1)
        slot = &reader->slots[number.data[0]];
    if (function == SLOT_NAME) {
        put_bytes(out, bytes_of_text(slot->model->name));
        return CONTROL_SUCCESS;
    }
    springcard_set_slot_stopped(slot, function == STOP_SLOT);
    return CONTROL_SUCCESS;
}

static uint8_t use_register(struct sim_reader *reader, enum function function,
                            struct bytes argument, struct buffer *out)
{
    struct springcard_state *state = reader->firmware_state;
    struct register_value value;
    if (argument.size == 0 || !springcard_fill_register(&value, bytes_after(argument, 1)))
        return CONTROL_WRONG_LENGTH;
    struct register_value *stored = &state->stored_registers[argument.data[0]];
    if (function == READ_REGISTER) {
        put_bytes(out, bytes_of(stored->data, stored->size));
        return stored->size > 0 ? CONTROL_SUCCESS : CONTROL_NOT_DEFINED;
    }

    if (function == WRITE_REGISTER) {
        *stored = value; // in force from the next start
        reader->signs.memory_writes++;
    } else {
        state->ram.registers[argument.data[0]] = value;
        sim_reader_look(reader);
    }
    return CONTROL_SUCCESS;
}

uint8_t springcard_shared_control(struct sim_slot *slot, uint8_t function, struct bytes argument,
                                  struct buffer *out)
{
    switch (function) {
    case PRODUCT_INFORMATION:
        return argument.size == 1 &&
                       springcard_put_product_information(slot->reader, argument.data[0], out)
                   ? CONTROL_SUCCESS
                   : CONTROL_WRONG_PARAMETER;
    case SLOT_NAME:
    case STOP_SLOT:
    case START_SLOT:
        return use_slot(slot, function, argument, out);
    default:
        return CONTROL_UNKNOWN_FUNCTION;
    }
}

uint8_t springcard_control(struct sim_slot *slot, uint8_t class, struct bytes sequence,
                           struct buffer *out)
{
    if (class != CLASS_CONTROL || sequence.size == 0)
        return CONTROL_UNKNOWN_FUNCTION;
    struct sim_reader *reader = slot->reader;
    struct bytes argument = bytes_after(sequence, 1);
    uint8_t function = sequence.data[0];
    switch (function) {
    case LEDS:
        return set_leds(&reader->signs, argument);
    case BUZZER:
        return sound_buzzer(reader, argument);
    case SET_TEMPORARILY:
        return springcard_variant(reader)->has_temporary_registers
                   ? use_register(reader, function, argument, out)
                   : CONTROL_UNKNOWN_FUNCTION;
    case READ_REGISTER:
    case WRITE_REGISTER:
        return use_register(reader, function, argument, out);
    default:
        return springcard_shared_control(slot, function, argument, out);
    }
}

// The escapes: E0 00 00, a code, a length and data; answered by E1 00 00 00, a length and data.
#include <string.h>

#include "sim/firmwares/acs/acs.h"

enum code {
    FIRMWARE_VERSION = 0x18,
    READ_CHIP_REGISTER = 0x19,
    WRITE_CHIP_REGISTER = 0x1A,
    POLL_ONCE = 0x22,
    BUZZER = 0x28,
    REFRESH = 0x2D,
    BOOT_LOADER = 0xE0,
};

enum {
    BUZZER_STAYS_ON = 0xFF,
    CARD_FOUND = 0x00,
    NO_CARD_FOUND = 0xFF,
};

// The manual does not say which settings outlast a loss of power. These are taken to, as on its
// successor.
static const struct setting {
    enum acs_setting code;
    struct bytes usual;
    bool stored;
} settings[] = {
    {ACS_FRAME_PARAMETERS, BYTES_INIT(0x0B, 0x08, 0x64), false},
    {ACS_TRANSCEIVER, BYTES_INIT(0x06, 0x33, 0x06, 0x4B), true},
    {ACS_BEHAVIOUR, BYTES_INIT(0xF3), true},
    {ACS_POLLING, BYTES_INIT(0x8F), true},
    {ACS_HIGHEST_SPEED, BYTES_INIT(0x02), true},
    {ACS_ANTENNA, BYTES_INIT(0x01), false},
    {ACS_LEDS, BYTES_INIT(0x00), false},
    {ACS_PICC_SETTING,
     BYTES_INIT(0x08, 0x3F, 0xFF, 0x06, 0x3F, 0xFF, 0x06, 0x3F, 0x9F, 0x06, 0x05, 0x9F), true},
    {ACS_EXCLUSIVE_MODE, BYTES_INIT(0x01), true},
    {ACS_ERROR_HANDLING, BYTES_INIT(0x33), true},
    {ACS_GUARD_TIMES, BYTES_INIT(0x01, 0x01), true},
    {ACS_MIFARE_PLUS, BYTES_INIT(0x00), true},
};

void acs_set_defaults(struct sim_reader *reader, bool stored)
{
    struct acs_state *state = reader->firmware_state;
    for (const struct setting *setting = settings; setting < settings + COUNT_OF(settings);
         setting++)
        if (setting->stored == stored)
            memcpy(state->settings[setting->code], setting->usual.data, setting->usual.size);
    state->card_types = acs_variant(reader)->usual_polling;
}

void acs_set_leds(struct sim_reader *reader, uint8_t red_and_green)
{
    ((struct acs_state *)reader->firmware_state)->settings[ACS_LEDS][0] = red_and_green;
    reader->signs.red = red_and_green & 1 ? LED_ON : LED_OFF;
    reader->signs.green = red_and_green & 2 ? LED_ON : LED_OFF;
}

static void put_answer(struct buffer *answer, size_t claimed_size, struct bytes data)
{
    put_bytes(answer, BYTES(0xE1, 0x00, 0x00, 0x00, (uint8_t)claimed_size));
    put_bytes(answer, data);
}

static void put_byte_answer(struct buffer *answer, uint8_t value)
{
    put_answer(answer, 1, BYTES(value));
}

static void put_setting(struct sim_reader *reader, const struct setting *setting,
                        struct buffer *answer)
{
    const uint8_t *value = ((struct acs_state *)reader->firmware_state)->settings[setting->code];
    const struct sim_slot *slot = sim_reader_contactless_slot(reader);
    bool is_fast = slot->powered && card_takes_apdus(slot->card) && value[0] != 0xFF;
    if (setting->code == ACS_EXCLUSIVE_MODE)
        put_answer(answer, 2, BYTES(value[0], acs_is_exclusive_now(reader)));
    else if (setting->code == ACS_HIGHEST_SPEED)
        put_answer(answer, 2, BYTES(value[0], is_fast ? value[0] : 0x00));
    else // the length of the error handling level is 2 in the manual, for one byte
        put_answer(answer, setting->code == ACS_ERROR_HANDLING ? 2 : setting->usual.size,
                   bytes_of(value, setting->usual.size));
}

static bool use_setting(struct sim_reader *reader, uint8_t code, struct bytes data,
                        struct buffer *answer)
{
    struct acs_state *state = reader->firmware_state;
    const struct setting *setting = settings;
    while (setting < settings + COUNT_OF(settings) && setting->code != code)
        setting++;
    if (setting == settings + COUNT_OF(settings) ||
        (data.size != 0 && data.size != setting->usual.size))
        return false;

    if (data.size > 0) {
        memcpy(state->settings[code], data.data, data.size);
        reader->signs.memory_writes += setting->stored;
    }
    if (data.size > 0 && code == ACS_LEDS)
        acs_set_leds(reader, data.data[0]);
    reader->signs.field = state->settings[ACS_ANTENNA][0] != 0;
    sim_reader_look(reader);
    put_setting(reader, setting, answer);
    return true;
}

static void put_detection(struct sim_reader *reader, bool polls, struct buffer *answer)
{
    struct acs_state *state = reader->firmware_state;
    state->polls_once = polls;
    sim_reader_look(reader);
    state->polls_once = false;
    put_byte_answer(answer,
                    sim_reader_contactless_slot(reader)->present ? CARD_FOUND : NO_CARD_FOUND);
}

// The answer comes when the tone has ended, and no time extension before it.
static void sound_buzzer(struct sim_reader *reader, struct bytes data, struct buffer *answer)
{
    if (data.size > 0) {
        bool stays_on = data.data[0] == BUZZER_STAYS_ON;
        sim_reader_beep(reader, stays_on ? G_MAXINT : 10U * data.data[0]);
        reader->work_ms = stays_on ? 0 : 10U * data.data[0];
        reader->works_silently = true;
    }
    put_byte_answer(answer, 0x00);
}

static void refresh(struct sim_reader *reader, uint8_t interfaces, struct buffer *answer)
{
    for (unsigned i = 0; i < reader->slot_count; i++) {
        struct sim_slot *slot = &reader->slots[i];
        if (interfaces >> i & 1 && sim_slot_is_sam(slot))
            sim_slot_power_off(slot);
        else if (interfaces >> i & 1)
            sim_slot_find_anew(slot);
    }
    put_byte_answer(answer, interfaces);
}

static bool use_chip_register(struct acs_state *state, uint8_t code, struct bytes data,
                              struct buffer *answer)
{
    if (data.size != (code == WRITE_CHIP_REGISTER ? 2U : 1U) ||
        data.data[0] >= sizeof state->chip_registers)
        return false;
    if (code == WRITE_CHIP_REGISTER)
        state->chip_registers[data.data[0]] = data.data[1];
    put_byte_answer(answer, state->chip_registers[data.data[0]]);
    return true;
}

static void put_version(const struct acs_variant *variant, struct buffer *answer)
{
    // The ACR128U's manual has a length of 1, and 30 bytes.
    struct bytes version = bytes_of_text(variant->version);
    put_answer(answer, variant->is_acr128u ? 1 : version.size, version);
    put_zeros(answer, variant->is_acr128u ? 30 - version.size : 0);
}

// On the ACR128U it is three commands, told apart by the length byte.
static bool use_code_20(struct sim_reader *reader, uint8_t length, struct bytes data,
                        struct buffer *answer)
{
    struct acs_state *state = reader->firmware_state;
    bool is_acr128u = acs_variant(reader)->is_acr128u;
    if (length != 0 && length != (is_acr128u ? 2 : 1))
        return is_acr128u && use_setting(reader, ACS_TRANSCEIVER, data, answer);
    if (length != 0 && data.size == length)
        state->card_types = data.data[0];
    sim_reader_look(reader);
    if (is_acr128u)
        put_detection(reader, false, answer);
    else
        put_byte_answer(answer, state->card_types);
    return true;
}

static bool run(struct sim_reader *reader, uint8_t code, uint8_t length, struct bytes data,
                struct buffer *answer)
{
    switch (code) {
    case FIRMWARE_VERSION:
        put_version(acs_variant(reader), answer);
        return true;
    case READ_CHIP_REGISTER:
    case WRITE_CHIP_REGISTER:
        return use_chip_register(reader->firmware_state, code, data, answer);
    case BUZZER:
        sound_buzzer(reader, data, answer);
        return true;
    case REFRESH:
        if (data.size == 1)
            refresh(reader, data.data[0], answer);
        return data.size == 1;
    case POLL_ONCE:
        put_detection(reader, true, answer);
        return true;
    case ACS_TRANSCEIVER:
        return use_code_20(reader, length, data, answer);
    case BOOT_LOADER:
        sim_reader_enter_boot_loader(reader);
        put_answer(answer, 0, NO_BYTES);
        return true;
    default:
        // The manual sets MIFARE Plus handling with the code of the guard times.
        return use_setting(reader, code == ACS_GUARD_TIMES && length == 1 ? ACS_MIFARE_PLUS : code,
                           data, answer);
    }
}

bool acs_escape(struct sim_slot *slot, struct bytes escape, struct buffer *answer)
{
    const struct acs_variant *variant = acs_variant(slot->reader);
    if (bytes_start_with(escape, BYTES(APDU_CLASS_READER)) && !variant->is_acr128u) {
        acs_interpret(sim_reader_contactless_slot(slot->reader), escape, answer);
        return true;
    }
    struct cursor cursor = cursor_on(escape);
    bool has_prefix = bytes_equal(take_bytes(&cursor, 3), BYTES(0xE0, 0x00, 0x00));
    uint8_t code = take_u8(&cursor);
    uint8_t length = take_u8(&cursor);
    return has_prefix && !cursor.overrun && bytes_contain(variant->escapes, code) &&
           run(slot->reader, code, length, cursor.rest, answer);
}

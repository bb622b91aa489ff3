// The escapes: E0 00 00, a code, a length and data; answered by E1 00 00 00, a length and data.
#include <string.h>

#include "sim/firmwares/acs/acs.h"

enum {
    BUZZER_STAYS_ON = 0xFF,
    CARD_FOUND = 0x00,
    NO_CARD_FOUND = 0xFF,
};

// The manual does not say which settings outlast a loss of power. The stored rows follow the
// ACR1281U-C1, the ACR128U's successor.
static const struct setting {
    enum acs_setting code;
    struct bytes usual;
    bool stored;
} settings[] = {
    {.code = ACS_FRAME_PARAMETERS, .usual = BYTES_INIT(0x0B, 0x08, 0x64)},
    {.code = ACS_TRANSCEIVER, .usual = BYTES_INIT(0x06, 0x33, 0x06, 0x4B), .stored = true},
    {.code = ACS_BEHAVIOUR, .usual = BYTES_INIT(0x00), .stored = true}, // each family has its own
    {.code = ACS_POLLING, .usual = BYTES_INIT(0x8F), .stored = true},
    {.code = ACS_HIGHEST_SPEED, .usual = BYTES_INIT(0x02), .stored = true},
    {.code = ACS_ANTENNA, .usual = BYTES_INIT(0x01)},
    {.code = ACS_LEDS, .usual = BYTES_INIT(0x00)},
    {.code = ACS_PICC_SETTING,
     .usual = BYTES_INIT(0x08, 0x3F, 0xFF, 0x06, 0x3F, 0xFF, 0x06, 0x3F, 0x9F, 0x06, 0x05, 0x9F),
     .stored = true},
    {.code = ACS_EXCLUSIVE_MODE, .usual = BYTES_INIT(0x01), .stored = true},
    {.code = ACS_ERROR_HANDLING, .usual = BYTES_INIT(0x33), .stored = true},
    {.code = ACS_GUARD_TIMES, .usual = BYTES_INIT(0x01, 0x01), .stored = true},
    {.code = ACS_MIFARE_PLUS, .usual = BYTES_INIT(0x00), .stored = true},
};

// The ACR122U has none of these escapes, and so keeps nothing.
void acs_set_defaults(struct sim_reader *reader, bool stored)
{
    struct acs_state *state = reader->firmware_state;
    const struct acs_variant *variant = acs_variant(reader);
    for (const struct setting *setting = settings; setting < settings + COUNT_OF(settings);
         setting++) {
        if (stored != (setting->stored && bytes_contain(variant->escapes, (uint8_t)setting->code)))
            continue;
        memcpy(state->settings[setting->code], setting->usual.data, setting->usual.size);
        if (setting->code == ACS_BEHAVIOUR)
            state->settings[ACS_BEHAVIOUR][0] = variant->behaviour.usual;
    }
    if (stored)
        state->stored_card_types = variant->usual_polling;
    state->card_types = state->stored_card_types;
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
    if (data.size == 3 && acs_variant(reader)->repeats_beeps) { // time on, time off, count
        sim_reader_beep(reader, 10U * data.data[0] * data.data[2]);
    } else if (data.size > 0) {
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
    if (data.size != (code == ACS_WRITE_CHIP_REGISTER ? 2U : 1U) ||
        data.data[0] >= sizeof state->chip_registers)
        return false;
    if (code == ACS_WRITE_CHIP_REGISTER)
        state->chip_registers[data.data[0]] = data.data[1];
    put_byte_answer(answer, state->chip_registers[data.data[0]]);
    return true;
}

static void put_version(const struct sim_reader *reader, struct buffer *answer)
{
    // The ACR128U's manual has a length of 1, and 30 bytes.
    bool is_acr128u = acs_variant(reader)->is_acr128u;
    struct buffer version = LOCAL_BUFFER(30);
    acs_put_version(reader, &version);
    put_answer(answer, is_acr128u ? 1 : version.size, buffer_bytes(&version));
    put_zeros(answer, is_acr128u ? version.capacity - version.size : 0);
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
    if (length != 0 && data.size == length && !is_acr128u) {
        state->stored_card_types = state->card_types;
        reader->signs.memory_writes++;
    }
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
    case ACS_FIRMWARE_VERSION:
        put_version(reader, answer);
        return true;
    case ACS_SERIAL_NUMBER:
        put_answer(answer, strlen(reader->serial_number), bytes_of_text(reader->serial_number));
        return true;
    case ACS_READ_CHIP_REGISTER:
    case ACS_WRITE_CHIP_REGISTER:
        return use_chip_register(reader->firmware_state, code, data, answer);
    case ACS_BUZZER:
        sound_buzzer(reader, data, answer);
        return true;
    case ACS_REFRESH:
        if (data.size == 1)
            refresh(reader, data.data[0], answer);
        return data.size == 1;
    case ACS_POLL_ONCE:
        put_detection(reader, true, answer);
        return true;
    case ACS_CARD_TYPES:
        return use_code_20(reader, length, data, answer);
    default:
        // The manual sets MIFARE Plus handling with the code of the guard times.
        return use_setting(reader, code == ACS_GUARD_TIMES && length == 1 ? ACS_MIFARE_PLUS : code,
                           data, answer);
    }
}

// The values that these escapes read, with a length of 00, are unknown.
static bool run_lasting_escape(struct sim_reader *reader, struct bytes escape,
                               struct buffer *answer)
{
    struct cursor cursor = cursor_on(escape);
    bool has_prefix = bytes_equal(take_bytes(&cursor, 2), BYTES(0xE0, 0x00));
    struct bytes command = cursor.rest;
    take_be16(&cursor);
    struct bytes data = take_bytes(&cursor, take_u8(&cursor));
    const struct acs_lasting_escape *row = acs_variant(reader)->lasting_escapes;
    if (row == NULL || !has_prefix || !cursor_finished(&cursor))
        return false;
    for (; row->start.size > 0; row++) {
        if (data.size > 0 ? !bytes_start_with(command, row->start)
                          : !bytes_equal(command, row->start))
            continue;
        reader->signs.memory_writes++;
        put_answer(answer, data.size, data);
        if (row->then != NULL)
            row->then(reader);
        return true;
    }
    return false;
}

bool acs_escape(struct sim_slot *slot, struct bytes escape, struct buffer *answer)
{
    const struct acs_variant *variant = acs_variant(slot->reader);
    if (bytes_start_with(escape, BYTES(APDU_CLASS_READER)) && !variant->is_acr128u) {
        acs_run_pseudo_apdu(sim_reader_contactless_slot(slot->reader), escape, answer);
        return true;
    }
    if (run_lasting_escape(slot->reader, escape, answer))
        return true;
    struct cursor cursor = cursor_on(escape);
    bool has_prefix = bytes_equal(take_bytes(&cursor, 3), BYTES(0xE0, 0x00, 0x00));
    uint8_t code = take_u8(&cursor);
    uint8_t length = take_u8(&cursor);
    return has_prefix && !cursor.overrun && bytes_contain(variant->escapes, code) &&
           run(slot->reader, code, length, cursor.rest, answer);
}

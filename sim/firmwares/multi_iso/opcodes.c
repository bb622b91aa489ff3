// The commands of e-PC/SC.
#include <string.h>

#include "protocol/epcsc.h"
#include "sim/firmwares/multi_iso/multi_iso.h"

enum key_kind {
    CLASSIC_KEY = 0x00,
    DESFIRE_KEY = 0x01,
    PLUS_KEY = 0x03,
    ULTRALIGHT_C_KEY = 0x04,
    READER_PIN = 0xFF,
};

enum control {
    GET_STATIC = 0x01,
    SET_STATIC = 0x02,
    GET_DYNAMIC = 0x03,
    SET_DYNAMIC = 0x04,
};

enum {
    RF_RECORD_ADDRESS = 0x0003,
    FIRMWARE_RECORD_ADDRESS = 0x1C00,
    STRING_SIZE = 32,
    KEEP_LINE_CONTROL = 0xFF,
};

static uint8_t use_slot(struct sim_slot *slot, uint8_t opcode, struct bytes data,
                        struct buffer *out)
{
    if (data.size == 0 || (opcode != EPCSC_TRANSMIT && data.size != 1))
        return EPCSC_BAD_LENGTH;
    if (data.data[0] != 0)
        return EPCSC_BAD_SLOT;
    switch (opcode) {
    case EPCSC_STATUS:
        put_u8(out, slot->present);
        return EPCSC_SUCCESS;
    case EPCSC_CONNECT:
        return sim_slot_power_on(slot, out) ? EPCSC_SUCCESS : EPCSC_NO_CARD;
    case EPCSC_DISCONNECT:
        sim_slot_power_off(slot);
        return EPCSC_SUCCESS;
    default:
        if (!slot->powered)
            return slot->present ? EPCSC_NOT_CONNECTED : EPCSC_NO_CARD;
        return sim_slot_transmit(slot, bytes_after(data, 1), out) ? EPCSC_SUCCESS : EPCSC_TIMED_OUT;
    }
}

static void put_string(struct buffer *out, const char *text)
{
    struct bytes bytes = bytes_first(bytes_of_text(text), STRING_SIZE);
    put_bytes(out, bytes);
    put_zeros(out, STRING_SIZE - bytes.size);
}

static void put_parameters(const struct sim_reader *reader, struct buffer *out)
{
    const struct multi_iso_state *state = reader->firmware_state;
    put_bytes(out,
              BYTES(0x01, 0x00, 0x00, 0x00, 0x01, 0x00)); // hardware revision, customer, product
    put_le16(out, reader->version);
    put_string(out, reader->serial_number);
    put_string(out, reader->model->vendor);
    put_string(out, reader->model->product);
    put_u8(out, state->line_control);
    put_le32(out, state->baud);
}

static uint8_t set_line(struct multi_iso_state *state, struct bytes data)
{
    static const unsigned bauds[] = {110,   300,   600,   1200,   2400,   4800,   9600,  14400,
                                     19200, 38400, 57600, 115200, 128000, 256000, 460800};
    struct cursor cursor = cursor_on(data);
    uint8_t line_control = take_u8(&cursor);
    unsigned baud = take_le32(&cursor);
    if (!cursor_finished(&cursor))
        return EPCSC_BAD_LENGTH;
    for (size_t i = 0; i < COUNT_OF(bauds); i++) {
        if (bauds[i] != baud)
            continue;
        state->baud = baud;
        if (line_control != KEEP_LINE_CONTROL)
            state->line_control = line_control;
        return EPCSC_SUCCESS;
    }
    return EPCSC_BAD_PARAMETER;
}

static uint8_t check_pin(struct multi_iso_state *state, struct bytes data)
{
    if (data.size != 2 + sizeof state->pin)
        return EPCSC_BAD_LENGTH;
    state->pin_given = bytes_equal(bytes_after(data, 2), bytes_of(state->pin, sizeof state->pin));
    return state->pin_given ? EPCSC_SUCCESS : EPCSC_AUTHENTICATION_FAILED;
}

// MIFARE Plus keys are checked but not kept: that card is scripted.
uint8_t multi_iso_store_key(struct sim_reader *reader, struct bytes data)
{
    struct multi_iso_state *state = reader->firmware_state;
    struct cursor cursor = cursor_on(data);
    uint8_t kind = take_u8(&cursor);
    struct bytes key = cursor.rest;
    uint8_t number = take_u8(&cursor);

    if (kind == READER_PIN && key.size == sizeof state->pin) {
        memcpy(state->pin, key.data, key.size);
    } else if (kind == ULTRALIGHT_C_KEY && key.size == ULTRALIGHT_C_KEY_SIZE) {
        memcpy(state->ultralight_c_key, key.data, key.size);
    } else if (kind == CLASSIC_KEY && key.size == 2 + CLASSIC_KEY_SIZE &&
               number < MULTI_ISO_CLASSIC_KEYS && (key.data[1] | 1) == CLASSIC_KEY_B) {
        state->classic_keys[number].type = key.data[1];
        memcpy(state->classic_keys[number].value, key.data + 2, CLASSIC_KEY_SIZE);
    } else if (kind == DESFIRE_KEY && cursor.rest.size == sizeof(struct easy_desfire_key) &&
               number < EASY_DESFIRE_KEYS) {
        memcpy(&state->desfire_keys[number], cursor.rest.data, cursor.rest.size);
    } else if (!(kind == PLUS_KEY && key.size >= 19 && number <= 0x0D)) {
        return EPCSC_BAD_PARAMETER;
    }
    reader->signs.memory_writes++;
    return EPCSC_SUCCESS;
}

// The PIN is good for one try.
static uint8_t load_key(struct sim_reader *reader, struct bytes data)
{
    struct multi_iso_state *state = reader->firmware_state;
    bool may = state->pin_given;
    state->pin_given = false;
    return may ? multi_iso_store_key(reader, data) : EPCSC_ACCESS_DENIED;
}

static uint8_t use_record(struct sim_slot *slot, struct bytes data, struct buffer *out)
{
    struct multi_iso_state *state = slot->reader->firmware_state;
    struct cursor cursor = cursor_on(data);
    enum control control = take_u8(&cursor);
    bool is_static = control == GET_STATIC || control == SET_STATIC;
    unsigned address = is_static ? take_be16(&cursor) : RF_RECORD_ADDRESS;
    if (control < GET_STATIC || control > SET_DYNAMIC ||
        (address != RF_RECORD_ADDRESS && address != FIRMWARE_RECORD_ADDRESS))
        return EPCSC_BAD_PARAMETER;

    bool is_rf = address == RF_RECORD_ADDRESS;
    uint8_t *record = !is_static ? state->dynamic_rf
                      : is_rf    ? state->static_rf
                                 : state->firmware_record;
    uint8_t size = is_rf ? RF_RECORD_SIZE : FIRMWARE_RECORD_SIZE;
    if (control == GET_STATIC || control == GET_DYNAMIC) {
        put_bytes(out, bytes_of(record, size));
        return cursor_finished(&cursor) ? EPCSC_SUCCESS : EPCSC_BAD_LENGTH;
    }

    if (cursor.rest.size != size || !bytes_start_with(cursor.rest, BYTES(size, 0x00)))
        return EPCSC_BAD_PARAMETER;
    memcpy(record, cursor.rest.data, size);
    slot->reader->signs.memory_writes += is_static;
    if (!is_static)
        sim_slot_find_anew(slot);
    return EPCSC_SUCCESS;
}

uint8_t multi_iso_run_opcode(struct sim_slot *slot, uint8_t opcode, struct bytes data,
                             struct buffer *out)
{
    struct multi_iso_state *state = slot->reader->firmware_state;
    switch (opcode) {
    case EPCSC_CONNECT:
    case EPCSC_DISCONNECT:
    case EPCSC_STATUS:
    case EPCSC_TRANSMIT:
        return use_slot(slot, opcode, data, out);
    case EPCSC_READER_PARAMETERS:
        put_parameters(slot->reader, out);
        return data.size == 0 ? EPCSC_SUCCESS : EPCSC_BAD_LENGTH;
    case EPCSC_LINE_SETTINGS:
        return set_line(state, data);
    case EPCSC_LOAD_KEYS:
        return load_key(slot->reader, data);
    case EPCSC_READER_AUTHENTICATE:
        return check_pin(state, data);
    case EPCSC_READER_CONTROL:
        return use_record(slot, data, out);
    case EPCSC_TOM_MODE:
        return data.size == 1 && data.data[0] <= 1 ? EPCSC_SUCCESS : EPCSC_BAD_PARAMETER;
    default:
        return EPCSC_UNKNOWN_OPCODE;
    }
}

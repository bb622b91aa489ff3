// The commands of the ACR122U's RF chip: D4, a code and its data, answered by D5 and the code plus
// one.
#include "sim/firmwares/acs/acs.h"

enum command {
    DIAGNOSE = 0x00,
    GET_FIRMWARE_VERSION = 0x02,
    READ_REGISTER = 0x06,
    WRITE_REGISTER = 0x08,
    SET_PARAMETERS = 0x12,
    RF_CONFIGURATION = 0x32,
    IN_DATA_EXCHANGE = 0x40,
    IN_COMMUNICATE_THRU = 0x42,
    IN_DESELECT = 0x44,
    IN_LIST_PASSIVE_TARGET = 0x4A,
    IN_RELEASE = 0x52,
    IN_AUTO_POLL = 0x60,
};

enum {
    FROM_HOST = 0xD4,
    TO_HOST = 0xD5,
    RF_FIELD = 0x01,
    PRESENCE_TEST = 0x06,
    MAX_ANSWER_SIZE = 262,
};

// NULL for an address outside the contactless interface. Such a register reads as 00.
static uint8_t *take_register(struct pn532 *chip, struct cursor *cursor)
{
    uint8_t page = take_u8(cursor);
    uint8_t number = take_u8(cursor);
    bool is_kept = page == PN532_REGISTER_PAGE && number < PN532_REGISTER_COUNT;
    return is_kept ? &chip->registers[number] : NULL;
}

static bool use_registers(struct pn532 *chip, bool writes, struct cursor *cursor,
                          struct buffer *out)
{
    if (cursor->rest.size % (writes ? 3 : 2) != 0)
        return false;
    while (cursor->rest.size > 0) {
        uint8_t nowhere = 0;
        uint8_t *value = take_register(chip, cursor);
        value = value != NULL ? value : &nowhere;
        if (writes)
            *value = take_u8(cursor);
        else
            put_u8(out, *value);
    }
    return true;
}

static void switch_field(struct sim_slot *slot, bool is_on)
{
    if (slot->present && !is_on)
        card_reset(slot->card);
    slot->reader->signs.field = is_on;
    sim_reader_look(slot->reader);
}

static void put_exchange(struct pn532 *chip, struct sim_slot *slot, enum command command,
                         struct bytes data, struct buffer *out)
{
    struct buffer answer = LOCAL_BUFFER(MAX_ANSWER_SIZE);
    enum pn532_status status = command == IN_DATA_EXCHANGE
                                   ? pn532_exchange_data(chip, slot, data, &answer)
                                   : pn532_pass_frame(chip, slot, data, &answer);
    put_u8(out, (uint8_t)status);
    put_bytes(out, buffer_bytes(&answer));
    out->overrun |= answer.overrun;
}

static bool run(struct sim_slot *slot, enum command command, struct cursor *cursor,
                struct buffer *out)
{
    struct pn532 *chip = &((struct acs_state *)slot->reader->firmware_state)->pn532;
    switch (command) {
    case DIAGNOSE:
        put_u8(out, slot->present && slot->reader->signs.field ? PN532_OK : PN532_TIMEOUT);
        return take_u8(cursor) == PRESENCE_TEST;
    case GET_FIRMWARE_VERSION:
        put_bytes(out, BYTES(0x32, 0x01, 0x06, 0x07));
        return true;
    case READ_REGISTER:
    case WRITE_REGISTER:
        return use_registers(chip, command == WRITE_REGISTER, cursor, out);
    case SET_PARAMETERS:
        if (cursor->rest.size == 0)
            return false;
        chip->leaves_rats_to_host = !(take_u8(cursor) & PN532_AUTOMATIC_RATS);
        return true;
    case RF_CONFIGURATION:
        if (take_u8(cursor) == RF_FIELD)
            switch_field(slot, take_u8(cursor) & 1);
        return true;
    case IN_DATA_EXCHANGE:
    case IN_COMMUNICATE_THRU:
        put_exchange(chip, slot, command, cursor->rest, out);
        return true;
    case IN_DESELECT:
    case IN_RELEASE:
        pn532_deselect(chip, slot);
        put_u8(out, PN532_OK);
        return true;
    case IN_LIST_PASSIVE_TARGET:
        pn532_list_targets(chip, slot, cursor->rest, out);
        return true;
    case IN_AUTO_POLL:
        pn532_poll(chip, slot, cursor->rest, out);
        return true;
    default:
        return false;
    }
}

uint16_t acs_pn532_command(struct sim_slot *slot, struct bytes frame, struct buffer *out)
{
    struct cursor cursor = cursor_on(frame);
    bool is_for_chip = take_u8(&cursor) == FROM_HOST;
    enum command command = take_u8(&cursor);
    put_bytes(out, BYTES(TO_HOST, (uint8_t)(command + 1)));
    return is_for_chip && run(slot, command, &cursor, out) ? SW_SUCCESS : SW_FAILED;
}

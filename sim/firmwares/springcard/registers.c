// The configuration registers: those that are stored, and those that are in force.
#include <string.h>

#include "sim/firmwares/springcard/repertoire.h"
#include "sim/firmwares/springcard/springcard.h"

// Bytes that the value leaves out keep their default.
static struct register_value value_in_force(const struct sim_reader *reader,
                                            enum springcard_register address)
{
    struct register_value value = springcard_ram(reader)->registers[address];
    struct buffer buffer = {value.data, sizeof value.data, value.size, false};
    put_bytes(&buffer, bytes_after(springcard_variant(reader)->defaults[address], value.size));
    value.size = (uint8_t)buffer.size;
    return value;
}

unsigned springcard_setting(const struct sim_reader *reader, enum springcard_register address,
                            size_t offset, size_t size)
{
    struct register_value value = value_in_force(reader, address);
    struct cursor cursor = cursor_on(bytes_after(bytes_of(value.data, value.size), offset));
    return size == 2 ? take_be16(&cursor) : take_u8(&cursor);
}

void springcard_change_setting(struct sim_reader *reader, enum springcard_register address,
                               size_t offset, struct bytes value)
{
    struct register_value changed = value_in_force(reader, address);
    memcpy(changed.data + offset, value.data, value.size);
    springcard_ram(reader)->registers[address] = changed;
}

bool springcard_fill_register(struct register_value *value, struct bytes data)
{
    if (data.size > sizeof value->data)
        return false;
    *value = (struct register_value){.size = (uint8_t)data.size};
    if (data.size > 0)
        memcpy(value->data, data.data, data.size);
    return true;
}

void springcard_apply_stored_registers(struct sim_reader *reader)
{
    struct springcard_state *state = reader->firmware_state;
    for (unsigned address = 0; address < REGISTER_COUNT; address++)
        if (springcard_heeds_register(reader, (uint8_t)address))
            state->ram.registers[address] = state->stored_registers[address];
}

unsigned springcard_slot_options(const struct sim_reader *reader)
{
    return springcard_setting(reader, REGISTER_SLOT_OPTIONS, 0, 1);
}

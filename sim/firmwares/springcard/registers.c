// The configuration registers that are in force.
#include <string.h>

#include "sim/firmwares/springcard/springcard.h"

static const struct {
    enum springcard_register address;
    struct bytes csb6;
    struct bytes k663;
} defaults[] = {
    {REGISTER_PROTOCOLS, BYTES_INIT(0xFF, 0xFF), BYTES_INIT(0xF7, 0xFF)},
    {REGISTER_CLASS, BYTES_INIT(0xFF), BYTES_INIT(0xFF)},
    {REGISTER_POLLING, BYTES_INIT(0x00, 0x00), BYTES_INIT(0x00, 0x00, 0xFF, 0xFF, 0x00)},
    {REGISTER_SPEEDS, BYTES_INIT(0x11, 0x11), BYTES_INIT(0x33, 0x33)},
    {REGISTER_SIGNALS, BYTES_INIT(0x08), BYTES_INIT(0x88)},
    {REGISTER_FELICA_SERVICES, {NULL, 0}, BYTES_INIT(0x00, 0x0B, 0x00, 0x09)},
};

// Bytes that the value leaves out keep their default.
static struct register_value value_in_force(const struct sim_reader *reader,
                                            enum springcard_register address)
{
    struct register_value value = springcard_session(reader)->registers[address];
    struct buffer buffer = {value.data, sizeof value.data, value.size, false};
    for (size_t i = 0; i < COUNT_OF(defaults); i++) {
        struct bytes usual =
            springcard_variant(reader)->is_k663 ? defaults[i].k663 : defaults[i].csb6;
        if (defaults[i].address == address)
            put_bytes(&buffer, bytes_after(usual, value.size));
    }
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
    springcard_session(reader)->registers[address] = changed;
}

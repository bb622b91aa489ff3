// Keeps track of which class byte the coupler's APDU interpreter listens to.
#include <string.h>

#include "readers/springcard/springcard.h"

// False if the reader does not tell, which a SpringCore's register 02F0 can forbid.
static bool read_stored_class(struct device *device, unsigned slot, uint8_t *cla)
{
    struct buffer command = LOCAL_BUFFER(4);
    springcard_put_read_register(&command, device_has(device, HAS_COMMAND_CLASSES)
                                               ? SPRINGCORE_CLASS_REGISTER
                                               : SPRINGCARD_CLASS_REGISTER);
    struct bytes value;
    bool is_told = springcard_parse_register(
        device_ask(device, slot, buffer_bytes(&command), LOCAL_BUFFER(8)), &value);
    *cla = value.size > 0 ? value.data[0] : APDU_CLASS_READER;
    return is_told;
}

static bool is_error_status(uint16_t status)
{
    return (status & 0xF000) == 0x6000;
}

// Firmware before 1.55 refuses to tell its version, but does so with a status word.
static bool listens_to_class_ff(struct device *device)
{
    struct bytes get_version = BYTES(APDU_CLASS_READER, INS_GET_DATA, 0xFF, 0x85, 0x00);
    uint16_t status = response_status(device_ask(device, 0, get_version, LOCAL_BUFFER(32)));
    return status == SW_SUCCESS || is_error_status(status);
}

void springcard_learn_class(struct device *device)
{
    struct springcard_state *state = device->vendor_state;
    *state = (struct springcard_state){0};
    device->passes_class_ff = false;
    if (listens_to_class_ff(device))
        return;

    uint8_t cla = 0;
    if (!read_stored_class(device, 0, &cla))
        memset(state->possible_classes, true, sizeof state->possible_classes);
    // A temporary class from before this driver started cannot be read back, only replaced.
    if (!device_has(device, LACKS_TEMPORARY_REGISTERS))
        device_ask(
            device, 0,
            BYTES(SPRINGCARD_CONTROL, SPRINGCARD_SET_TEMPORARILY, SPRINGCARD_CLASS_REGISTER, cla),
            LOCAL_BUFFER(8));
    state->possible_classes[cla] = true;
    state->certain_class = cla;
    device->passes_class_ff = cla != APDU_CLASS_READER;
}

enum result {
    DOUBTFUL,
    WORKED,
    REFUSED,
};

// Under any class but the interpreter's, the answer may be a card's.
static enum result result_of(const struct device *device, struct bytes command, struct bytes answer)
{
    const struct springcard_state *state = device->vendor_state;
    if (bytes_start_with(command, BYTES(SPRINGCARD_CONTROL, SPRINGCARD_SET_TEMPORARILY)) &&
        answer.size == 1)
        return answer.data[0] == SPRINGCARD_OK ? WORKED : REFUSED;
    uint8_t cla = device->passes_class_ff ? state->certain_class : APDU_CLASS_READER;
    if (!bytes_start_with(command, BYTES(cla, SPRINGCARD_READER_CONTROL)) || answer.size != 2)
        return DOUBTFUL;
    uint16_t status = response_status(answer);
    if (status == SW_SUCCESS)
        return WORKED;
    return is_error_status(status) ? REFUSED : DOUBTFUL;
}

static void follow_temporary_class(struct device *device, unsigned slot, struct bytes value,
                                   enum result result)
{
    struct springcard_state *state = device->vendor_state;
    // With no value, the reader goes back to the stored one or to FF.
    uint8_t cla = value.size > 0 ? value.data[0] : APDU_CLASS_READER;
    bool is_known = value.size > 0 || read_stored_class(device, slot, &cla);
    // Unless it surely worked, the old class may still hold.
    if (result == WORKED) {
        *state = (struct springcard_state){0};
        device->passes_class_ff = false;
    }
    if (!is_known)
        memset(state->possible_classes, true, sizeof state->possible_classes);
    state->possible_classes[cla] = true;
    state->certain_class = result == WORKED && value.size > 0 ? cla : SPRINGCARD_INTERPRETER_OFF;
    device->passes_class_ff |= cla != APDU_CLASS_READER;
}

void springcard_after_escape(struct device *device, unsigned slot, struct bytes command,
                             struct bytes answer)
{
    struct bytes sequence = springcard_find_sequence(device, command);
    if (device_has(device, HAS_COMMAND_CLASSES)) {
        struct bytes apply = BYTES(SPRINGCARD_CONTROL, SPRINGCORE_APPLY_REGISTERS);
        if (bytes_start_with(sequence, bytes_after(apply, 1)) ||
            bytes_start_with(bytes_after(command, 2), apply))
            springcard_learn_class(device);
        return;
    }
    struct bytes change = BYTES(SPRINGCARD_SET_TEMPORARILY, SPRINGCARD_CLASS_REGISTER);
    enum result result = result_of(device, command, answer);
    if (bytes_start_with(sequence, change) && result != REFUSED)
        follow_temporary_class(device, slot, bytes_after(sequence, change.size), result);
}

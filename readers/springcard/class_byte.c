// Keeps track of which class byte the coupler's APDU interpreter listens to.
#include "protocol/apdu.h"
#include "readers/springcard/springcard.h"

static uint8_t read_stored_class(struct coupler *coupler, unsigned slot)
{
    struct bytes value = springcard_ask(
        coupler, slot,
        BYTES(SPRINGCARD_CONTROL, SPRINGCARD_READ_REGISTER, SPRINGCARD_CLASS_REGISTER),
        LOCAL_BUFFER(8));
    return value.size > 0 ? value.data[0] : APDU_CLASS_READER;
}

void springcard_learn_class(struct coupler *coupler)
{
    struct springcard_state *state = coupler->vendor_state;
    struct bytes get_version = BYTES(APDU_CLASS_READER, INS_GET_DATA, 0xFF, 0x85, 0x00);
    if (response_status(coupler_ask_reader(coupler, 0, get_version, LOCAL_BUFFER(32))) ==
        SW_SUCCESS)
        return;

    // A temporary class from before this driver started cannot be read back, only replaced.
    uint8_t cla = read_stored_class(coupler, 0);
    springcard_ask(
        coupler, 0,
        BYTES(SPRINGCARD_CONTROL, SPRINGCARD_SET_TEMPORARILY, SPRINGCARD_CLASS_REGISTER, cla),
        LOCAL_BUFFER(8));
    state->possible_classes[cla] = true;
    state->certain_class = cla;
    state->has_left_class_ff = cla != APDU_CLASS_READER;
}

// Under any class but the interpreter's, the answer may be a card's.
static bool surely_worked(const struct springcard_state *state, struct bytes command,
                          struct bytes answer)
{
    if (bytes_start_with(command, BYTES(SPRINGCARD_CONTROL, SPRINGCARD_SET_TEMPORARILY)))
        return bytes_equal(answer, BYTES(SPRINGCARD_OK));
    uint8_t cla = state->has_left_class_ff ? state->certain_class : APDU_CLASS_READER;
    return bytes_start_with(command, BYTES(cla, SPRINGCARD_READER_CONTROL)) &&
           bytes_equal(answer, BYTES(0x90, 0x00));
}

void springcard_after_escape(struct coupler *coupler, unsigned slot, struct bytes command,
                             struct bytes answer)
{
    struct springcard_state *state = coupler->vendor_state;
    struct bytes sequence;
    if (!springcard_find_sequence(coupler, command, &sequence) ||
        !bytes_start_with(sequence, BYTES(SPRINGCARD_SET_TEMPORARILY, SPRINGCARD_CLASS_REGISTER)))
        return;

    // With no value, the reader goes back to the stored one or to FF.
    uint8_t cla = sequence.size > 2 ? sequence.data[2] : read_stored_class(coupler, slot);
    // Unless it surely worked, the old class may still hold.
    bool worked = surely_worked(state, command, answer);
    if (worked)
        *state = (struct springcard_state){0};
    state->possible_classes[cla] = true;
    state->certain_class = worked && sequence.size > 2 ? cla : SPRINGCARD_INTERPRETER_OFF;
    state->has_left_class_ff |= cla != APDU_CLASS_READER;
    // Keys can now be loaded out of the driver's sight.
    if (state->has_left_class_ff)
        wipe(coupler->keys, sizeof *coupler->keys);
}

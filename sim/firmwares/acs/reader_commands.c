// FF 00: frames for the card or the RF chip, and the lights, buzzer and polling of the ACR122U.
#include "sim/cards/type2.h"
#include "sim/firmwares/acs/acs.h"

enum {
    BOOT_LOADER = 0xE0, // in P2 of ACS_DIRECT
    POLLS = 0x80,
    SW_3DES_FAILED = 0x6308,
};

// The manual of the ACR128U has this for the two passes of Ultralight C, and nothing else.
static uint16_t pass_to_card(struct sim_slot *slot, struct bytes frame, struct buffer *out)
{
    bool is_3des = bytes_start_with(frame, BYTES(0x1A)) || bytes_start_with(frame, BYTES(0xAF));
    if (!is_3des || !acs_exchange(slot, frame, out))
        return SW_FAILED;
    return type2_is_four_bits(slot->card, buffer_bytes(out)) ? SW_3DES_FAILED : SW_SUCCESS;
}

static uint16_t direct(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    const struct acs_variant *variant = acs_variant(slot->reader);
    if (apdu->p2 != 0)
        return SW_FAILED;
    return variant->has_pn532 ? acs_pn532_command(slot, apdu->data, out)
                              : pass_to_card(slot, apdu->data, out);
}

// Two phases, repeated, and then the final state. The answer waits for the end.
static uint16_t play_signals(struct sim_reader *reader, const struct apdu *apdu)
{
    struct cursor cursor = cursor_on(apdu->data);
    unsigned first_ms = 100U * take_u8(&cursor);
    unsigned second_ms = 100U * take_u8(&cursor);
    unsigned count = take_u8(&cursor);
    unsigned buzzer = take_u8(&cursor);
    if (!cursor_finished(&cursor))
        return SW_FAILED;

    const uint8_t *leds = ((struct acs_state *)reader->firmware_state)->settings[ACS_LEDS];
    unsigned applied = apdu->p2 >> 2 & 3U;
    if (applied != 0)
        acs_set_leds(reader, (uint8_t)((*leds & ~applied) | (apdu->p2 & applied)));
    sim_reader_beep(reader, count * ((buzzer & 1 ? first_ms : 0) + (buzzer & 2 ? second_ms : 0)));
    reader->work_ms = count * (first_ms + second_ms);
    reader->works_silently = true;
    return SW_SUCCESS | *leds;
}

static void set_polling(struct sim_reader *reader, uint8_t polling)
{
    struct acs_state *state = reader->firmware_state;
    state->card_types = polling;
    if (acs_variant(reader)->has_pn532)
        state->settings[ACS_POLLING][0] = (polling & POLLS) != 0;
    sim_reader_look(reader);
}

uint16_t acs_reader_command(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct sim_reader *reader = slot->reader;
    struct acs_state *state = reader->firmware_state;
    if (apdu->p1 == ACS_DIRECT && apdu->p2 == BOOT_LOADER &&
        acs_variant(reader)->has_boot_loader_command) {
        sim_reader_leave_after_answer(reader);
        return SW_SUCCESS;
    }
    if (!bytes_contain(acs_variant(reader)->reader_commands, apdu->p1))
        return SW_FAILED;
    switch (apdu->p1) {
    case ACS_DIRECT:
        return direct(slot, apdu, out);
    case ACS_SIGNALS:
        return play_signals(reader, apdu);
    case ACS_GET_VERSION:
        acs_put_version(reader, out);
        return ACS_NO_STATUS;
    case ACS_DETECTION_BEEP:
        state->settings[ACS_BEHAVIOUR][0] = apdu->p2;
        return SW_SUCCESS;
    case ACS_SET_POLLING:
        set_polling(reader, apdu->p2);
        return SW_SUCCESS | state->card_types;
    default:
        return SW_SUCCESS | state->card_types;
    }
}

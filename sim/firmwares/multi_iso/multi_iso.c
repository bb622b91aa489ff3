#include "sim/firmwares/multi_iso/multi_iso.h"

#include <string.h>

enum {
    POLLING_SCHEME_OFFSET = 60,
    POLLS_TYPE_A = 0x01,
    POLLS_TYPE_B = 0x02,
    POLLS_ISO15693 = 0x10,

    OPTIONS_OFFSET = 28,
    TRANSPARENT_DESFIRE = 0x04,
    NO_MEMORY_CARDS = 0x08,
    EIGHT_NONE_ONE = 0x03,
};

// The manual gives the layout of both records, but few of their values and no factory keys. Its
// example 7.5 opens a new DESFire before it loads any key, so the DESFire keys start as zeros.
static void manufacture(struct sim_reader *reader)
{
    struct multi_iso_state *state = reader->firmware_state;
    for (size_t i = 0; i < MULTI_ISO_CLASSIC_KEYS; i++) {
        state->classic_keys[i].type = CLASSIC_KEY_A;
        memset(state->classic_keys[i].value, 0xFF, CLASSIC_KEY_SIZE);
    }
    memcpy(state->static_rf, (uint8_t[]){RF_RECORD_SIZE, 0x00, 0x01}, 3);
    state->static_rf[POLLING_SCHEME_OFFSET] = POLLS_TYPE_A | POLLS_TYPE_B | POLLS_ISO15693;
    memset(state->firmware_record, 0xFF, OPTIONS_OFFSET);
    memcpy(state->firmware_record, (uint8_t[]){FIRMWARE_RECORD_SIZE, 0x00, 0x01, 0x01, 0xE8, 0x03},
           6);
}

static void boot(struct sim_reader *reader)
{
    struct multi_iso_state *state = reader->firmware_state;
    memcpy(state->dynamic_rf, state->static_rf, RF_RECORD_SIZE);
    state->ignores_memory_cards = state->firmware_record[OPTIONS_OFFSET] & NO_MEMORY_CARDS;
    state->pin_given = false;
    state->line_control = EIGHT_NONE_ONE;
    state->baud = reader->baud;
}

unsigned multi_iso_baud(const struct sim_reader *reader)
{
    return ((const struct multi_iso_state *)reader->firmware_state)->baud;
}

static bool sees(const struct sim_slot *slot)
{
    const struct multi_iso_state *state = slot->reader->firmware_state;
    enum technology technology = slot->card->kind.technology;
    unsigned scheme = technology == TECH_ISO15693    ? POLLS_ISO15693
                      : technology == TECH_ISO14443B ? POLLS_TYPE_B
                                                     : POLLS_TYPE_A;
    return state->dynamic_rf[POLLING_SCHEME_OFFSET] & scheme &&
           (card_takes_apdus(slot->card) || !state->ignores_memory_cards);
}

static void put_atr(struct sim_slot *slot, struct buffer *atr)
{
    ((struct multi_iso_state *)slot->reader->firmware_state)->easy_desfire =
        (struct easy_desfire){0};
    put_part3_atr(slot->card, slot->card->kind.pix, atr);
}

static bool transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    struct multi_iso_state *state = slot->reader->firmware_state;
    if (!(state->firmware_record[OPTIONS_OFFSET] & TRANSPARENT_DESFIRE) &&
        easy_desfire_takes(slot->card, apdu)) {
        put_be16(response, easy_desfire_run(&state->easy_desfire, state->desfire_keys, slot->card,
                                            apdu, response));
        return true;
    }

    bool is_for_reader = bytes_start_with(apdu, BYTES(APDU_CLASS_READER));
    if (!is_for_reader && card_takes_apdus(slot->card))
        return card_apdu(slot->card, apdu, response);

    struct buffer data = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    uint16_t status = is_for_reader ? multi_iso_interpret(slot, apdu, &data) : SW_WRONG_CLASS;
    if (data.overrun)
        status = SW_FAILED;
    put_bytes(response, status >> 8 == 0x90 ? buffer_bytes(&data) : NO_BYTES);
    put_be16(response, status);
    return true;
}

const struct firmware multi_iso_firmware = {
    .state_size = sizeof(struct multi_iso_state),
    .manufacture = manufacture,
    .boot = boot,
    .sees = sees,
    .put_atr = put_atr,
    .transmit = transmit,
};

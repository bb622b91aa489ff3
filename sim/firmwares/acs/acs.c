#include "sim/firmwares/acs/acs.h"

#include <string.h>

#include "protocol/pseudo_atr.h"

enum {
    POLLS_AUTOMATICALLY = 0x01,
    BEEPS_AT_CARD_EVENTS = 0x10,
    EVENT_BEEP_MS = 100,
};

static void manufacture(struct sim_reader *reader)
{
    struct acs_state *state = reader->firmware_state;
    memset(state->keys, 0xFF, sizeof state->keys);
    acs_set_defaults(reader, true);
}

static void boot(struct sim_reader *reader)
{
    struct acs_state *state = reader->firmware_state;
    memset(state->keys[ACS_SESSION_KEY], 0xFF, CLASSIC_KEY_SIZE);
    acs_set_defaults(reader, false);
}

bool acs_is_exclusive_now(const struct sim_reader *reader)
{
    const struct acs_state *state = reader->firmware_state;
    return state->settings[ACS_EXCLUSIVE_MODE][0] != 0 &&
           reader->slots[0].model->socket == SOCKET_CONTACT && reader->slots[0].powered;
}

static bool sees(const struct sim_slot *slot)
{
    const struct acs_state *state = slot->reader->firmware_state;
    if (slot->model->socket != SOCKET_CONTACTLESS)
        return true;
    bool looks =
        state->settings[ACS_POLLING][0] & POLLS_AUTOMATICALLY || state->polls_once || slot->present;
    unsigned type = slot->card->kind.technology == TECH_ISO14443A ? 1 : 2;
    return looks && slot->reader->signs.field && state->card_types & type &&
           !acs_is_exclusive_now(slot->reader);
}

static void card_moved(struct sim_slot *slot)
{
    const struct acs_state *state = slot->reader->firmware_state;
    if (!sim_slot_is_sam(slot) && state->settings[ACS_BEHAVIOUR][0] & BEEPS_AT_CARD_EVENTS)
        sim_reader_beep(slot->reader, EVENT_BEEP_MS);
}

// It names a type A card by its SAK alone.
static struct pix pix_of(const struct card *card)
{
    if (card->kind.technology != TECH_ISO14443A)
        return (struct pix){card->kind.pix.standard,
                            card->kind.technology == TECH_SR ? card->kind.pix.name : PIX_NO_NAME};
    uint8_t sak = card->kind.sak;
    bool is_listed = bytes_contain(BYTES(0x00, 0x08, 0x09, 0x18), sak);
    return (struct pix){PIX_ISO14443A_3, is_listed ? pix_name_of_sak(sak) : 0xFF00 | sak};
}

// Against Part 3, the whole ATS or ATQB goes where the historical bytes belong.
static void put_atr(struct sim_slot *slot, struct buffer *atr)
{
    const struct card *card = slot->card;
    struct buffer atqb = LOCAL_BUFFER(ATQB_SIZE + 1);
    put_atqb(card, &atqb);
    if (!card_takes_apdus(card))
        pseudo_atr_put_storage(atr, pix_of(card));
    else if (card->kind.technology == TECH_ISO14443A)
        pseudo_atr_put(atr, card->kind.greeting);
    else
        pseudo_atr_put(atr, buffer_bytes(&atqb));
}

static bool transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    bool is_for_reader = bytes_start_with(apdu, BYTES(APDU_CLASS_READER));
    if (slot->model->socket != SOCKET_CONTACTLESS ||
        (!is_for_reader && card_takes_apdus(slot->card)))
        return card_apdu(slot->card, apdu, response);

    struct buffer data = LOCAL_BUFFER(256);
    uint16_t status = is_for_reader ? acs_interpret(slot, apdu, &data) : SW_FAILED;
    put_bytes(response, status == SW_SUCCESS ? buffer_bytes(&data) : NO_BYTES);
    put_be16(response, status);
    return true;
}

const struct firmware acr128u_firmware = {
    .state_size = sizeof(struct acs_state),
    .manufacture = manufacture,
    .boot = boot,
    .sees = sees,
    .card_moved = card_moved,
    .put_atr = put_atr,
    .transmit = transmit,
    .escape = acs_escape,
};

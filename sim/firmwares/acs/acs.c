#include "sim/firmwares/acs/acs.h"

#include <string.h>

#include "protocol/pseudo_atr.h"

enum {
    POLLS_AUTOMATICALLY = 0x01,
    EVENT_BEEP_MS = 100,
    // acsccid, ccid_open_hack_pre(): this ACR122U starts to poll at the first power-down.
    SLEEPING_FIRMWARE = 0x0206,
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
    if (!acs_variant(reader)->stores_keys)
        memset(state->keys, 0xFF, sizeof state->keys);
    memset(state->keys[ACS_VOLATILE_KEY], 0xFF, CLASSIC_KEY_SIZE);
    state->session = (struct transparent_session){0};
    state->pn532 = (struct pn532){0};
    state->is_asleep = acs_variant(reader)->has_pn532 && reader->version == SLEEPING_FIRMWARE;
    acs_set_defaults(reader, false);
}

static bool sees(const struct sim_slot *slot)
{
    const struct acs_state *state = slot->reader->firmware_state;
    if (slot->model->socket != SOCKET_CONTACTLESS || (state->session.is_open && slot->present))
        return true;
    bool looks =
        state->settings[ACS_POLLING][0] & POLLS_AUTOMATICALLY || state->polls_once || slot->present;
    unsigned type = acs_variant(slot->reader)->polling_bits[slot->card->kind.technology];
    // libnfc switches the PN532's field off and on within one connection.
    bool has_field =
        slot->reader->signs.field || (acs_variant(slot->reader)->has_pn532 && slot->present);
    return looks && !state->is_asleep && has_field && (type == 0 || state->card_types & type) &&
           !acs_is_exclusive_now(slot->reader);
}

static const char *why_unseen(const struct sim_slot *slot)
{
    const struct acs_state *state = slot->reader->firmware_state;
    if (state->is_asleep)
        return "this firmware looks for no card until its first power-down";
    if (!slot->reader->signs.field)
        return "its field is off";
    if (acs_is_exclusive_now(slot->reader))
        return "it is in exclusive mode, and its contact card is powered";
    return NULL;
}

static void close_session(struct sim_reader *reader)
{
    struct acs_state *state = reader->firmware_state;
    reader->signs.field |= state->session.is_open;
    state->session.is_open = false;
}

static void card_moved(struct sim_slot *slot)
{
    struct acs_state *state = slot->reader->firmware_state;
    if (slot->model->socket == SOCKET_CONTACTLESS) {
        close_session(slot->reader);
        state->reads_are_spoilt = false;
    }
    const struct acs_behaviour *behaviour = &acs_variant(slot->reader)->behaviour;
    uint8_t beep = slot->present ? behaviour->arrival_beep : behaviour->removal_beep;
    if (!sim_slot_is_sam(slot) && state->settings[ACS_BEHAVIOUR][0] & beep)
        sim_reader_beep(slot->reader, EVENT_BEEP_MS);
}

static unsigned light_signals(const struct sim_reader *reader)
{
    const struct acs_behaviour *behaviour = &acs_variant(reader)->behaviour;
    uint8_t byte = ((const struct acs_state *)reader->firmware_state)->settings[ACS_BEHAVIOUR][0];
    if (behaviour->colours != 0 && !(byte & behaviour->colours))
        return 0;
    unsigned signals = 0;
    for (unsigned signal = 0; signal < SIGNAL_COUNT; signal++)
        signals |= byte & behaviour->lights[signal] ? SIGNAL_BIT(signal) : 0;
    return signals;
}

// The firmware names a type A card by its SAK alone.
static struct pix pix_of(const struct sim_slot *slot)
{
    const struct card_kind *kind = &slot->card->kind;
    bool is_private = acs_variant(slot->reader)->has_private_names;
    switch (kind->technology) {
    case TECH_ISO14443A: {
        bool is_listed = bytes_contain(BYTES(0x00, 0x08, 0x09, 0x18), kind->sak);
        return (struct pix){PIX_ISO14443A_3,
                            is_listed ? pix_name_of_sak(kind->sak) : 0xFF00 | kind->sak};
    }
    case TECH_ISO14443B:
        return (struct pix){kind->pix.standard, PIX_NO_NAME};
    case TECH_TYPE1:
        return (struct pix){PIX_ISO14443A_3, is_private ? 0xF004 : PIX_TOPAZ};
    case TECH_FELICA:
        return is_private ? (struct pix){PIX_ISO14443A_3, 0xF011} : kind->pix;
    default:
        return kind->pix;
    }
}

// Against Part 3, the older families put the whole ATS or ATQB where the historical bytes belong.
static void put_atr(struct sim_slot *slot, struct buffer *atr)
{
    const struct acs_variant *variant = acs_variant(slot->reader);
    const struct card *card = slot->card;
    if (variant->has_pn532) { // an ATR comes from an activation, which needs the field
        slot->reader->signs.field = true;
        pn532_adopt(&((struct acs_state *)slot->reader->firmware_state)->pn532, card);
    }
    bool is_type_a = card->kind.technology == TECH_ISO14443A;
    struct buffer atqb = LOCAL_BUFFER(ATQB_SIZE + 1);
    put_atqb(card, &atqb);
    if (card_takes_apdus(card) && (is_type_a ? variant->has_ats_in_atr : variant->has_atqb_in_atr))
        pseudo_atr_put(atr, is_type_a ? card->kind.greeting : buffer_bytes(&atqb));
    else
        put_part3_atr(card, pix_of(slot), atr);
}

static bool transmit(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    if (slot->model->socket != SOCKET_CONTACTLESS)
        return card_apdu(slot->card, apdu, response);
    if (bytes_start_with(apdu, BYTES(APDU_CLASS_READER)))
        acs_run_pseudo_apdu(slot, apdu, response);
    else if (!card_takes_apdus(slot->card))
        put_be16(response, SW_FAILED);
    else if (!acs_exchange(slot, apdu, response))
        return false;
    if (response->size < 2 && acs_variant(slot->reader)->pads_short_answers)
        put_be16(response, SW_SUCCESS);
    return true;
}

// Both as an ACR122U does in the log of nfcpy's issue 105.
static bool power_empty_slot(struct sim_slot *slot, struct buffer *atr)
{
    if (!acs_variant(slot->reader)->has_pn532)
        return false;
    put_bytes(atr, BYTES(0x3B, 0x00));
    return true;
}

static bool transmit_without_card(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    if (!acs_variant(slot->reader)->has_pn532 ||
        !bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00)))
        return false;
    acs_run_pseudo_apdu(slot, apdu, response);
    return true;
}

static void powered_off(struct sim_slot *slot)
{
    ((struct acs_state *)slot->reader->firmware_state)->is_asleep = false;
}

const struct firmware acs_firmware = {
    .state_size = sizeof(struct acs_state),
    .manufacture = manufacture,
    .boot = boot,
    .sees = sees,
    .why_unseen = why_unseen,
    .card_moved = card_moved,
    .put_atr = put_atr,
    .transmit = transmit,
    .escape = acs_escape,
    .light_signals = light_signals,
    .power_empty_slot = power_empty_slot,
    .transmit_without_card = transmit_without_card,
    .powered_off = powered_off,
};

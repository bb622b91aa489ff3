// The instructions that set a slot up: SLOT CONTROL, the FeliCa parameters, and CONFIGURE CALYPSO
// SAM.
#include "sim/firmwares/springcard/springcard.h"

enum action {
    RESUME_TRACKING = 0x0000,
    SUSPEND_TRACKING = 0x0100,
    STOP_FIELD = 0x1000,
    START_FIELD = 0x1001,
    RESET_FIELD = 0x1002,
    DESELECT = 0x2000,
    ACTIVATE_TYPE_A = 0x2001,
    ACTIVATE_TYPE_B = 0x2002,
    SKIP_NEXT_ACTIVATION = 0x2004,
    SKIP_EVERY_ACTIVATION = 0x2005,
    ACTIVATE_AGAIN = 0x2006,
    SKIP_ACTIVATION_AND_RESET = 0x2007,
    STOP_SLOT = 0xDEAD,
};

enum {
    FELICA_PARAMETERS = 0xFC
};

void springcard_set_slot_stopped(struct sim_slot *slot, bool stopped)
{
    bool *is_stopped = &springcard_ram(slot->reader)->stopped[slot->number];
    if (slot->model->socket == SOCKET_CONTACTLESS)
        slot->reader->signs.field = !stopped;
    // Starting a slot is also how the reader is made to look for a SAM.
    bool changes = *is_stopped != stopped || !slot->present;
    *is_stopped = stopped;
    if (changes)
        sim_slot_find_anew(slot);
}

static uint16_t set_felica_parameter(struct sim_reader *reader, const struct apdu *apdu)
{
    static const struct {
        uint8_t p2;
        enum springcard_register address;
        size_t offset;
        size_t size;
    } parameters[] = {
        {.p2 = 0x01, .address = REGISTER_FELICA_SERVICES, .offset = 0, .size = 2},
        {.p2 = 0x02, .address = REGISTER_FELICA_SERVICES, .offset = 2, .size = 2},
        {.p2 = 0x03, .address = REGISTER_FELICA_SERVICES, .offset = 0, .size = 2},
        {.p2 = 0x03, .address = REGISTER_FELICA_SERVICES, .offset = 2, .size = 2},
        {.p2 = 0x10, .address = REGISTER_POLLING, .offset = 2, .size = 2},
        {.p2 = 0x11, .address = REGISTER_POLLING, .offset = 4, .size = 1},
    };
    uint16_t status = SW_WRONG_PARAMETERS;
    for (size_t i = 0; i < COUNT_OF(parameters); i++) {
        if (parameters[i].p2 != apdu->p2)
            continue;
        if (apdu->data.size != parameters[i].size)
            return SW_WRONG_LENGTH;
        springcard_change_setting(reader, parameters[i].address, parameters[i].offset, apdu->data);
        status = SW_SUCCESS;
    }
    return status;
}

static uint16_t activate(struct sim_slot *slot, enum technology technology)
{
    if (!slot->present || !slot->reader->signs.field || !card_takes_apdus(slot->card) ||
        slot->card->kind.technology != technology)
        return SW_CARD_MUTE;
    springcard_ram(slot->reader)->is_at_layer_4 = true;
    return SW_SUCCESS;
}

static void switch_field(struct sim_slot *slot, bool on, bool resets)
{
    if (resets && slot->card != NULL)
        card_reset(slot->card);
    slot->reader->signs.field = on;
}

static uint16_t act(struct sim_slot *slot, enum action action)
{
    struct springcard_ram *ram = springcard_ram(slot->reader);
    switch (action) {
    case RESUME_TRACKING:
    case SUSPEND_TRACKING:
        ram->tracking_suspended = action == SUSPEND_TRACKING;
        return SW_SUCCESS;
    case STOP_FIELD:
    case START_FIELD:
    case RESET_FIELD:
        switch_field(slot, action != STOP_FIELD, action != START_FIELD);
        return SW_SUCCESS;
    case DESELECT:
        ram->is_at_layer_4 = false;
        return SW_SUCCESS;
    case ACTIVATE_TYPE_A:
    case ACTIVATE_TYPE_B:
        return activate(slot, action == ACTIVATE_TYPE_A ? TECH_ISO14443A : TECH_ISO14443B);
    case SKIP_NEXT_ACTIVATION:
    case SKIP_ACTIVATION_AND_RESET:
        ram->skip_next_activation = true;
        if (action == SKIP_ACTIVATION_AND_RESET)
            sim_slot_find_anew(slot);
        return SW_SUCCESS;
    case SKIP_EVERY_ACTIVATION:
    case ACTIVATE_AGAIN:
        ram->skip_every_activation = action == SKIP_EVERY_ACTIVATION;
        ram->skip_next_activation = false;
        return SW_SUCCESS;
    case STOP_SLOT:
        springcard_set_slot_stopped(slot, true);
        return SW_SUCCESS;
    default:
        return SW_WRONG_PARAMETERS;
    }
}

uint16_t springcard_slot_control(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    (void)out;
    bool is_felica = apdu->p1 == FELICA_PARAMETERS && springcard_speaks(slot->reader, DIALECT_K663);
    uint16_t status =
        is_felica ? set_felica_parameter(slot->reader, apdu) : act(slot, apdu_address(apdu));
    sim_reader_look(slot->reader);
    return status;
}

uint16_t springcard_configure_calypso(struct sim_slot *slot, const struct apdu *apdu,
                                      struct buffer *out)
{
    enum {
        SPEED = 0x04,
        DIGEST_UPDATE = 0x08
    };
    (void)out;
    if ((apdu->p1 != SPEED && apdu->p1 != DIGEST_UPDATE) || apdu->p2 > 1)
        return SW_WRONG_PARAMETERS;
    if (apdu->p1 == DIGEST_UPDATE)
        springcard_ram(slot->reader)->digest_sam = apdu->p2 == 1 ? slot : NULL;
    return SW_SUCCESS;
}

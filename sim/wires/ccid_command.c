#include "sim/wires/ccid_command.h"

#include "sim/firmwares/firmware.h"
#include "sim/wires/wire.h"

enum {
    SUCCEEDED = -1, // in place of a bError
    // A guess: the reader waits for an ATR at each voltage in turn.
    EMPTY_SOCKET_MS = 150,
};

struct ccid_message ccid_reply_to(const struct ccid_message *command,
                                  const struct sim_reader *reader, const struct sim_slot *slot,
                                  uint8_t status, uint8_t error)
{
    uint8_t card = slot == NULL || !slot->present ? CCID_CARD_ABSENT
                   : slot->powered                ? CCID_CARD_ACTIVE
                                                  : CCID_CARD_INACTIVE;
    bool as_slot_status = status == CCID_FAILED && reader->model->firmware->fails_with_slot_status;
    return (struct ccid_message){
        .type = as_slot_status ? CCID_SLOT_STATUS : ccid_reply_type(command->type),
        .slot = command->slot,
        .sequence = command->sequence,
        .status = status | card,
        .error = error,
    };
}

void ccid_drop_chain(struct ccid_port_slot *own)
{
    if (own->chained != NULL)
        g_byte_array_unref(own->chained);
    own->chained = NULL;
    own->hands_out = false;
}

static uint32_t features_of(const struct ccid_port_slot *own)
{
    uint32_t features = own->job.slot->model->features;
    return features != 0 ? features : own->port->model->features;
}

static size_t part_size(const struct ccid_port_slot *own)
{
    return own->port->model->max_message_size - CCID_HEADER_SIZE;
}

static uint8_t hand_out_part(struct ccid_port_slot *own, struct buffer *data)
{
    guint size = (guint)MIN(own->chained->len, part_size(own));
    put_bytes(data, bytes_of(own->chained->data, size));
    g_byte_array_remove_range(own->chained, 0, size);
    if (own->chained->len > 0)
        return CCID_CHAIN_MORE_FOLLOWS;
    ccid_drop_chain(own);
    return CCID_CHAIN_WHOLE;
}

static int run_apdu(struct ccid_port_slot *own, struct buffer *data, uint8_t *chain)
{
    g_autoptr(GByteArray) apdu = g_steal_pointer(&own->chained);
    if (!sim_slot_transmit(own->job.slot, bytes_of(apdu->data, apdu->len), data))
        return CCID_ERROR_MUTE;
    if (data->size <= part_size(own) && !data->overrun)
        return SUCCEEDED;
    if (!(features_of(own) & CCID_FEATURE_EXTENDED_APDU) || data->overrun)
        return CCID_ERROR_OVERRUN;

    own->chained = g_byte_array_append(g_byte_array_new(), data->data, (guint)data->size);
    own->hands_out = true;
    data->size = 0;
    *chain = hand_out_part(own, data);
    return SUCCEEDED;
}

static int transfer(struct ccid_port_slot *own, const struct ccid_message *command,
                    struct buffer *data, uint8_t *chain)
{
    unsigned level = features_of(own) & CCID_FEATURE_EXTENDED_APDU ? command->parameters[1] : 0;
    if (!own->job.slot->powered)
        return sim_slot_transmit(own->job.slot, command->data, data) ? SUCCEEDED : CCID_ERROR_MUTE;
    if (level == CCID_CHAIN_NEXT_PLEASE && own->hands_out) {
        *chain = CCID_CHAIN_CONTINUES | hand_out_part(own, data);
        return SUCCEEDED;
    }
    if (level <= CCID_CHAIN_MORE_FOLLOWS) {
        ccid_drop_chain(own);
        own->chained = g_byte_array_new();
    }
    if (level > (CCID_CHAIN_CONTINUES | CCID_CHAIN_MORE_FOLLOWS) || own->chained == NULL ||
        own->hands_out)
        return CCID_ERROR_BAD_LEVEL;
    if (own->chained->len + command->data.size > APDU_MAX_EXTENDED_COMMAND)
        return CCID_ERROR_OVERRUN;

    g_byte_array_append(own->chained, command->data.data, (guint)command->data.size);
    if (!(level & CCID_CHAIN_MORE_FOLLOWS))
        return run_apdu(own, data, chain);
    *chain = CCID_CHAIN_NEXT_PLEASE;
    return SUCCEEDED;
}

static bool is_too_fast(const struct ccid_port_slot *own, uint8_t fi_di)
{
    static const unsigned f_of[16] = {372, 372, 558, 744, 1116, 1488, 1860,
                                      0,   0,   512, 768, 1024, 1536, 2048};
    static const unsigned d_of[16] = {0, 1, 2, 4, 8, 16, 32, 64, 12, 20};
    const struct interface_model *model = own->port->model;
    uint32_t limit = own->job.slot->model->max_bit_rate;
    unsigned f = f_of[fi_di >> 4];
    return f == 0 || model->clock_khz * 1000 / f * d_of[fi_di & 0x0F] >
                         (limit != 0 ? limit : model->max_bit_rate);
}

static int set_parameters(struct ccid_port_slot *own, const struct ccid_message *command,
                          struct buffer *data, uint8_t *protocol)
{
    struct sim_slot *slot = own->job.slot;
    *protocol = command->parameters[0];
    if (!slot->reader->model->wire->takes_set_parameters)
        return CCID_ERROR_UNSUPPORTED;
    if (!slot->powered)
        return CCID_ERROR_MUTE;
    if (*protocol > 1 || command->data.size != (*protocol == 0 ? 5U : 7U))
        return CCID_ERROR_BAD_LENGTH;
    // A speed that the slot cannot keep up with leaves the card deaf until it is reset.
    if (!(features_of(own) & CCID_FEATURE_NEGOTIATES) && is_too_fast(own, command->data.data[0])) {
        sim_slot_power_off(slot);
        return CCID_ERROR_MUTE;
    }
    put_bytes(data, command->data);
    return SUCCEEDED;
}

static int dispatch(struct ccid_port_slot *own, const struct ccid_message *command,
                    struct buffer *data, uint8_t *last_header_byte)
{
    struct sim_slot *slot = own->job.slot;
    const struct firmware *firmware = slot->reader->model->firmware;
    switch (command->type) {
    case CCID_GET_SLOT_STATUS:
        return SUCCEEDED;
    case CCID_POWER_ON:
        ccid_drop_chain(own);
        if (sim_slot_power_on(slot, data))
            return SUCCEEDED;
        if (sim_slot_is_sam(slot) && slot->reader->has_wire_time)
            slot->reader->work_ms = EMPTY_SOCKET_MS;
        return CCID_ERROR_MUTE;
    case CCID_POWER_OFF:
        sim_slot_power_off(slot);
        return SUCCEEDED;
    case CCID_XFR_BLOCK:
        return transfer(own, command, data, last_header_byte);
    case CCID_SET_PARAMETERS:
        return set_parameters(own, command, data, last_header_byte);
    case CCID_ESCAPE:
        return firmware->escape != NULL && firmware->escape(slot, command->data, data)
                   ? SUCCEEDED
                   : CCID_ERROR_UNSUPPORTED;
    default:
        return CCID_ERROR_UNSUPPORTED;
    }
}

struct ccid_message ccid_carry_out(struct ccid_port_slot *own, const struct ccid_message *command,
                                   struct buffer *data)
{
    struct sim_slot *slot = own->job.slot;
    uint8_t last_header_byte = 0;
    int error = dispatch(own, command, data, &last_header_byte);
    if (error != SUCCEEDED)
        return ccid_reply_to(command, slot->reader, slot, CCID_FAILED, (uint8_t)error);
    struct ccid_message reply = ccid_reply_to(command, slot->reader, slot, CCID_DONE, 0);
    reply.chain = last_header_byte;
    reply.data = buffer_bytes(data);
    return reply;
}

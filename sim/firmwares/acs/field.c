// Access to the contactless card.
#include "sim/firmwares/acs/acs.h"

bool acs_is_exclusive_now(const struct sim_reader *reader)
{
    const struct acs_state *state = reader->firmware_state;
    return bytes_contain(acs_variant(reader)->escapes, ACS_EXCLUSIVE_MODE) &&
           state->settings[ACS_EXCLUSIVE_MODE][0] != 0 &&
           reader->slots[0].model->socket == SOCKET_CONTACT && reader->slots[0].powered;
}

bool acs_exchange(struct sim_slot *slot, struct bytes message, struct buffer *answer)
{
    if (!slot->present || !slot->reader->signs.field)
        return false;
    return card_takes_apdus(slot->card) ? card_apdu(slot->card, message, answer)
                                        : card_frame(slot->card, message, answer);
}

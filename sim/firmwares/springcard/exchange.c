// APDUs to a card, with a copy for the Calypso SAM that keeps a digest.
#include "sim/firmwares/springcard/springcard.h"

static void feed_digest(struct sim_slot *sam, struct bytes message)
{
    struct buffer update = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    struct buffer ignored = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    put_bytes(&update, BYTES(0x94, 0x8C, 0x00, 0x00, (uint8_t)message.size));
    put_bytes(&update, message);
    if (sam->powered)
        card_apdu(sam->card, buffer_bytes(&update), &ignored);
}

bool springcard_exchange(struct sim_slot *slot, struct bytes apdu, struct buffer *response)
{
    const struct springcard_ram *ram = springcard_ram(slot->reader);
    bool is_reachable = slot->model->socket != SOCKET_CONTACTLESS ||
                        (ram->is_at_layer_4 && slot->reader->signs.field);
    size_t start = response->size;
    if (!is_reachable || slot->card == NULL || !card_apdu(slot->card, apdu, response))
        return false;
    if (ram->digest_sam != NULL && ram->digest_sam != slot) {
        feed_digest(ram->digest_sam, apdu);
        feed_digest(ram->digest_sam, bytes_after(buffer_bytes(response), start));
    }
    return true;
}

#include "sim/firmwares/multi_iso/desfire_frames.h"

#include "sim/cards/desfire/codes.h"

uint8_t desfire_send_frame(struct card *card, uint8_t code, struct bytes parameters,
                           struct buffer *out)
{
    struct buffer frame = LOCAL_BUFFER(1 + DESFIRE_MAX_FRAME_DATA);
    struct buffer answer = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    put_u8(&frame, code);
    put_bytes(&frame, parameters);
    if (!card_apdu(card, buffer_bytes(&frame), &answer) || answer.size == 0)
        return DESFIRE_COMMAND_ABORTED;
    put_bytes(out, bytes_after(buffer_bytes(&answer), 1));
    return answer.data[0];
}

uint8_t desfire_exchange(struct card *card, struct bytes command, struct buffer *out)
{
    uint8_t code = command.data[0];
    struct bytes rest = bytes_after(command, 1);
    for (;; code = DESFIRE_NEXT_FRAME) {
        size_t size_before = out->size;
        struct bytes part = bytes_first(rest, DESFIRE_MAX_FRAME_DATA);
        uint8_t status = desfire_send_frame(card, code, part, out);
        if (status != DESFIRE_MORE_FRAMES)
            return status;
        rest = bytes_after(rest, part.size);
        // The card waits for data that the application did not give. Any other command ends that.
        if (rest.size == 0 && out->size == size_before) {
            desfire_send_frame(card, DESFIRE_ABORT, NO_BYTES, out);
            return DESFIRE_LENGTH_ERROR;
        }
    }
}

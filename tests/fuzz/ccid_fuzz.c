// CCID replies, notifications and descriptors.
#include "protocol/ccid.h"
#include "support/text.h"
#include "tests/fuzz/fuzz.h"

static void check_message(struct bytes input)
{
    struct ccid_message reply;
    if (!ccid_parse_message(input, &reply))
        return;
    assert(is_part_of(reply.data, input));
    assert(is_printable(ccid_error_text(reply.error)));

    struct buffer again = LOCAL_BUFFER(1024);
    ccid_put_message(&again, &reply);
    assert(again.overrun || bytes_start_with(input, buffer_bytes(&again)));
    assert(!ccid_parse_message(bytes_first(input, CCID_HEADER_SIZE + reply.data.size - 1),
                               &(struct ccid_message){0}));

    struct ccid_message command = {.type = CCID_XFR_BLOCK, .slot = 1, .sequence = 7};
    if (ccid_is_reply_to(&reply, &command))
        assert(bytes_start_with(bytes_after(input, 5), BYTES(1, 7)) &&
               (reply.type == CCID_DATA_BLOCK || ccid_command_status(&reply) != CCID_DONE));
}

static void check_notification(struct bytes bitmap)
{
    unsigned slot = 0;
    bool present = false;
    bool changed = false;
    for (; ccid_slot_change(bitmap, slot, &present, &changed); slot++)
        assert((bitmap.data[slot / 4] >> slot % 4 * 2 & 3) == 2 * changed + present);
    assert(slot == 4 * bitmap.size);
}

static void check_descriptors(struct bytes input)
{
    struct ccid_descriptor descriptor;
    if (ccid_find_descriptor(input, &descriptor)) {
        assert(input.size >= CCID_DESCRIPTOR_SIZE);
        assert(descriptor.slot_count >= 1 && descriptor.slot_count <= 256);
    }
    char text[16];
    text_from_string_descriptor(text, sizeof text, input);
    assert(is_printable(text));
}

void fuzz(struct bytes input)
{
    check_message(input);
    check_notification(bytes_first(input, 8));
    check_descriptors(input);
}

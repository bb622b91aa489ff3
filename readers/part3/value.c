// Increment and decrement of a MIFARE Classic value block.
#include "protocol/classic.h"
#include "readers/part3/objects.h"

enum {
    TAG_BLOCK = 0x80,
    TAG_AMOUNT = 0x81,
};

uint16_t value_run_object(struct request *request, const struct tlv *object)
{
    const struct card_state *card = request->card;
    if ((object->tag != TAG_INCREMENT && object->tag != TAG_DECREMENT) ||
        card->kind != KIND_CLASSIC || !request_has(request, HAS_VALUE_COMMAND))
        return SW_UNSUPPORTED;

    struct cursor fields = cursor_on(object->value);
    struct tlv block;
    struct tlv operand;
    if (!take_tlv(&fields, &block) || !take_tlv(&fields, &operand))
        return SW_WRONG_LENGTH;
    if (block.tag == TAG_BLOCK && operand.tag == TAG_BLOCK)
        return SW_UNSUPPORTED; // a second block to copy the result to
    if (block.tag != TAG_BLOCK || operand.tag != TAG_AMOUNT)
        return SW_WRONG_DATA;
    struct cursor digits = cursor_on(operand.value);
    uint32_t amount = take_le32(&digits);
    if (block.value.size != 1 || !cursor_finished(&digits) || !cursor_finished(&fields))
        return SW_WRONG_LENGTH;
    if (amount == 0 || amount > INT32_MAX)
        return SW_WRONG_DATA;

    uint8_t number = block.value.data[0];
    if (!card->logged_in || classic_trailer(number) != classic_trailer(card->login_block))
        return SW_SECURITY_NOT_SATISFIED;
    uint16_t status =
        request->family->part3.change_value(request, number, object->tag == TAG_INCREMENT, amount);
    return status == SW_SUCCESS ? SW_SUCCESS : SW_FAILED;
}

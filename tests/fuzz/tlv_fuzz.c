// BER-TLV.
#include "protocol/tlv.h"
#include "tests/fuzz/fuzz.h"

static void check_object(const struct tlv *object, struct bytes encoded)
{
    assert(encoded.size >= 2 + object->value.size && is_part_of(object->value, encoded));
    struct cursor cut = cursor_on(bytes_first(encoded, encoded.size - 1));
    assert(!take_tlv(&cut, &(struct tlv){0}));

    // A length may have come in more bytes than it needs.
    static uint8_t storage[5 + UINT16_MAX];
    struct buffer shortest = buffer_on(storage, sizeof storage);
    put_tlv(&shortest, object->tag, object->value);
    assert(!shortest.overrun && shortest.size <= encoded.size);

    struct cursor cursor = cursor_on(buffer_bytes(&shortest));
    struct tlv again;
    assert(take_tlv(&cursor, &again) && cursor_finished(&cursor));
    assert(again.tag == object->tag && bytes_equal(again.value, object->value));
}

void fuzz(struct bytes input)
{
    struct cursor cursor = cursor_on(input);
    for (struct tlv object; take_tlv(&cursor, &object); input = cursor.rest)
        check_object(&object, bytes_first(input, input.size - cursor.rest.size));
    assert(cursor.overrun);
}

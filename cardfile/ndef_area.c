// The TLVs of NFC Forum Type 2 Tag, section 2.3, which the other mappings share.
#include "cardfile/ndef_area.h"

#include <string.h>

enum tlv_tag {
    TLV_NULL = 0x00,
    TLV_LOCK_CONTROL = 0x01,
    TLV_MEMORY_CONTROL = 0x02,
    TLV_NDEF = 0x03,
    TLV_TERMINATOR = 0xFE,
};

enum {
    LONG_LENGTH = 0xFF, // two more bytes have the length
    LONGEST_VALUE = 0xFFFE,
    SHORT_HEADER = 2,
    LONG_HEADER = 4,
    CONTROL_SIZE = 3,
};

static unsigned address_at(const struct ndef_area *area, size_t index)
{
    return g_array_index(area->addresses, unsigned, index);
}

static unsigned block_at(const struct ndef_area *area, size_t index)
{
    return (unsigned)(address_at(area, index) / area->memory.image->block_size);
}

// Moves `index` past the bytes.
static bool take(const struct ndef_area *area, size_t *index, uint8_t *out, size_t count,
                 GError **error)
{
    if (*index + count > area->addresses->len)
        return ndef_fail(error, "a TLV runs past the end of the card's NDEF area");
    for (size_t i = 0; i < count; i++, ++*index) {
        if (!ndef_memory_load(&area->memory, block_at(area, *index), error))
            return false;
        out[i] = area->memory.image->data[address_at(area, *index)];
    }
    return true;
}

static bool take_length(const struct ndef_area *area, size_t *index, size_t *length, GError **error)
{
    uint8_t bytes[3] = {0};
    if (!take(area, index, bytes, 1, error) ||
        (bytes[0] == LONG_LENGTH && !take(area, index, bytes + 1, 2, error)))
        return false;
    *length = bytes[0] == LONG_LENGTH ? (size_t)bytes[1] << 8 | bytes[2] : bytes[0];
    return true;
}

// Takes the bytes that a control TLV names out of the rest of the area.
static bool obey_control(struct ndef_area *area, size_t index, enum tlv_tag tag, GError **error)
{
    uint8_t value[CONTROL_SIZE] = {0};
    if (!take(area, &index, value, sizeof value, error))
        return false;
    unsigned first = ((unsigned)value[0] >> 4 << (value[2] & 0x0F)) + (value[0] & 0x0FU);
    unsigned count = value[1] != 0 ? value[1] : 256;
    unsigned end = first + (tag == TLV_LOCK_CONTROL ? (count + 7) / 8 : count);
    for (unsigned i = area->addresses->len; i > index; i--)
        if (address_at(area, i - 1) >= first && address_at(area, i - 1) < end)
            g_array_remove_index(area->addresses, i - 1);
    return true;
}

static bool find_message(struct ndef_area *area, GError **error)
{
    for (size_t index = 0; index < area->addresses->len;) {
        size_t start = index;
        uint8_t tag = 0;
        size_t length = 0;
        if (!take(area, &index, &tag, 1, error))
            return false;
        if (tag == TLV_NULL)
            continue;
        if (tag == TLV_TERMINATOR) {
            area->start = start;
            break;
        }
        if (!take_length(area, &index, &length, error))
            return false;
        if (tag == TLV_NDEF) {
            area->start = start;
            area->value_start = index;
            area->message_size = length;
            break;
        }
        bool is_control = area->memory.image->kind == IMAGE_TYPE2 && length == CONTROL_SIZE &&
                          (tag == TLV_LOCK_CONTROL || tag == TLV_MEMORY_CONTROL);
        if (is_control && !obey_control(area, index, tag, error))
            return false;
        index += length;
        if (index > area->addresses->len)
            return take(area, &index, NULL, 0, error);
        area->start = index;
    }
    return true;
}

bool ndef_area_open(struct ndef_area *area, struct ndef_memory memory, GError **error)
{
    *area = (struct ndef_area){
        .memory = memory,
        .addresses = g_array_new(false, false, sizeof(unsigned)),
    };
    return ndef_map_area(area, error) && find_message(area, error);
}

void ndef_area_close(struct ndef_area *area)
{
    g_clear_pointer(&area->addresses, g_array_unref);
}

static size_t room_of(const struct ndef_area *area)
{
    return area->addresses->len - area->start;
}

size_t ndef_area_capacity(const struct ndef_area *area)
{
    size_t room = room_of(area);
    if (room >= LONG_HEADER + LONG_LENGTH)
        return MIN(room - LONG_HEADER, LONGEST_VALUE);
    return room > SHORT_HEADER ? MIN(room - SHORT_HEADER, LONG_LENGTH - 1) : 0;
}

GByteArray *ndef_area_read(const struct ndef_area *area, GError **error)
{
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_set_size(message, (guint)area->message_size);
    size_t index = area->value_start;
    return take(area, &index, message->data, message->len, error) ? g_steal_pointer(&message)
                                                                  : NULL;
}

static bool differs(const struct ndef_area *area, const uint8_t *wanted, unsigned block)
{
    struct bytes held = image_block(area->memory.image, block);
    return memcmp(held.data, wanted + block * held.size, held.size) != 0;
}

static bool bring_up_to_date(const struct ndef_area *area, const uint8_t *wanted, unsigned block)
{
    const struct ndef_memory *memory = &area->memory;
    size_t size = memory->image->block_size;
    struct bytes data = bytes_of(wanted + block * size, size);
    if (differs(area, wanted, block) && memory->store != NULL &&
        !memory->store(memory->card, block, data))
        return false;
    image_fill(memory->image, block, 0, data);
    return true;
}

// The first byte of the length is 0 until all else is in place, so one write of one block makes the
// message appear, even where a long length lies in two blocks.
static bool store_tlvs(const struct ndef_area *area, struct bytes tlvs, GError **error)
{
    const struct ndef_memory *memory = &area->memory;
    size_t end = area->start + tlvs.size;
    for (size_t i = area->start; i < end; i++)
        if (!ndef_memory_load(memory, block_at(area, i), error))
            return false;
    g_autofree uint8_t *wanted = g_memdup2(memory->image->data, IMAGE_MAX_SIZE);
    for (size_t i = 0; i < tlvs.size; i++)
        wanted[address_at(area, area->start + i)] = tlvs.data[i];

    size_t length_index = area->start + 1;
    bool changes = false;
    for (size_t i = area->start; i < end; i++)
        changes |= differs(area, wanted, block_at(area, i));
    if (!changes)
        return true;
    for (size_t i = area->start; i < end && memory->may_store != NULL; i++)
        if ((i == length_index || differs(area, wanted, block_at(area, i))) &&
            !memory->may_store(memory->card, block_at(area, i)))
            return false;

    wanted[address_at(area, length_index)] = 0;
    bool is_stored = bring_up_to_date(area, wanted, block_at(area, length_index));
    for (size_t i = area->start; i < end && is_stored; i++)
        is_stored = bring_up_to_date(area, wanted, block_at(area, i));
    wanted[address_at(area, length_index)] = tlvs.data[1];
    return is_stored && bring_up_to_date(area, wanted, block_at(area, length_index));
}

bool ndef_area_write(struct ndef_area *area, struct bytes message, GError **error)
{
    if (area->is_read_only)
        return ndef_fail(error, "this card is marked as read-only");
    if (message.size > ndef_area_capacity(area) || room_of(area) < SHORT_HEADER)
        return ndef_fail(error, "the message has %zu bytes, and this card holds %zu", message.size,
                         ndef_area_capacity(area));

    g_autofree uint8_t *storage = g_malloc(room_of(area));
    struct buffer tlvs = buffer_on(storage, room_of(area));
    put_u8(&tlvs, TLV_NDEF);
    put_u8(&tlvs, (uint8_t)MIN(message.size, LONG_LENGTH));
    if (message.size >= LONG_LENGTH)
        put_be16(&tlvs, (uint16_t)message.size);
    area->value_start = area->start + tlvs.size;
    area->message_size = message.size;
    put_bytes(&tlvs, message);
    put_u8(&tlvs, TLV_TERMINATOR); // left out of a full area
    return store_tlvs(area, buffer_bytes(&tlvs), error);
}

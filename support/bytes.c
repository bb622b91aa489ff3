#include "support/bytes.h"

#include <string.h>

struct bytes bytes_of(const void *data, size_t size)
{
    return (struct bytes){data, size};
}

struct bytes bytes_of_text(const char *text)
{
    return bytes_of(text, strlen(text));
}

struct bytes bytes_first(struct bytes bytes, size_t count)
{
    return bytes_of(bytes.data, count < bytes.size ? count : bytes.size);
}

struct bytes bytes_after(struct bytes bytes, size_t count)
{
    return count < bytes.size ? bytes_of(bytes.data + count, bytes.size - count) : NO_BYTES;
}

bool bytes_equal(struct bytes left, struct bytes right)
{
    return left.size == right.size &&
           (left.size == 0 || memcmp(left.data, right.data, left.size) == 0);
}

bool bytes_start_with(struct bytes bytes, struct bytes prefix)
{
    return bytes_equal(bytes_first(bytes, prefix.size), prefix);
}

bool bytes_contain(struct bytes bytes, uint8_t value)
{
    return bytes.size > 0 && memchr(bytes.data, value, bytes.size) != NULL;
}

uint8_t bytes_xor(struct bytes bytes)
{
    uint8_t result = 0;
    for (size_t i = 0; i < bytes.size; i++)
        result ^= bytes.data[i];
    return result;
}

uint8_t bytes_sum(struct bytes bytes)
{
    uint8_t result = 0;
    for (size_t i = 0; i < bytes.size; i++)
        result = (uint8_t)(result + bytes.data[i]);
    return result;
}

struct cursor cursor_on(struct bytes bytes)
{
    return (struct cursor){.rest = bytes};
}

struct bytes take_bytes(struct cursor *cursor, size_t count)
{
    if (count > cursor->rest.size) {
        *cursor = (struct cursor){.overrun = true};
        return NO_BYTES;
    }
    struct bytes taken = bytes_first(cursor->rest, count);
    cursor->rest = bytes_after(cursor->rest, count);
    return taken;
}

uint8_t take_u8(struct cursor *cursor)
{
    struct bytes taken = take_bytes(cursor, 1);
    return taken.size == 1 ? taken.data[0] : 0;
}

uint16_t take_le16(struct cursor *cursor)
{
    unsigned low = take_u8(cursor);
    return (uint16_t)(low | (unsigned)take_u8(cursor) << 8);
}

uint16_t take_be16(struct cursor *cursor)
{
    unsigned high = take_u8(cursor);
    return (uint16_t)(high << 8 | take_u8(cursor));
}

uint32_t take_le32(struct cursor *cursor)
{
    uint32_t low = take_le16(cursor);
    return low | (uint32_t)take_le16(cursor) << 16;
}

uint32_t take_be32(struct cursor *cursor)
{
    uint32_t high = take_be16(cursor);
    return high << 16 | take_be16(cursor);
}

bool cursor_finished(const struct cursor *cursor)
{
    return !cursor->overrun && cursor->rest.size == 0;
}

struct buffer buffer_on(void *storage, size_t capacity)
{
    return (struct buffer){.data = storage, .capacity = capacity};
}

struct bytes buffer_bytes(const struct buffer *buffer)
{
    return bytes_of(buffer->data, buffer->size);
}

void put_bytes(struct buffer *buffer, struct bytes bytes)
{
    if (bytes.size > buffer->capacity - buffer->size)
        buffer->overrun = true;
    if (buffer->overrun || bytes.size == 0)
        return;
    memmove(buffer->data + buffer->size, bytes.data, bytes.size);
    buffer->size += bytes.size;
}

void put_zeros(struct buffer *buffer, size_t count)
{
    for (size_t i = 0; i < count; i++)
        put_u8(buffer, 0);
}

void put_u8(struct buffer *buffer, uint8_t value)
{
    put_bytes(buffer, BYTES(value));
}

void put_le16(struct buffer *buffer, uint16_t value)
{
    put_bytes(buffer, BYTES((uint8_t)value, (uint8_t)(value >> 8)));
}

void put_be16(struct buffer *buffer, uint16_t value)
{
    put_bytes(buffer, BYTES((uint8_t)(value >> 8), (uint8_t)value));
}

void put_le32(struct buffer *buffer, uint32_t value)
{
    put_le16(buffer, (uint16_t)value);
    put_le16(buffer, (uint16_t)(value >> 16));
}

void put_be32(struct buffer *buffer, uint32_t value)
{
    put_be16(buffer, (uint16_t)(value >> 16));
    put_be16(buffer, (uint16_t)value);
}

void buffer_drop_first(struct buffer *buffer, size_t count)
{
    struct bytes kept = bytes_after(buffer_bytes(buffer), count);
    if (kept.size == buffer->size)
        return;
    if (kept.size > 0)
        memmove(buffer->data, kept.data, kept.size);
    wipe(buffer->data + kept.size, buffer->size - kept.size);
    buffer->size = kept.size;
}

void buffer_clear(struct buffer *buffer)
{
    buffer_drop_first(buffer, buffer->size);
    buffer->overrun = false;
}

void wipe(void *memory, size_t size)
{
    static void *(*const volatile opaque_memset)(void *, int, size_t) = memset;
    opaque_memset(memory, 0, size);
}

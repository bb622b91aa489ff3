// Every frame is read through a cursor and built in a buffer. Both remember an overrun, so a
// codec takes or puts all its fields and checks once.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// A view of bytes that somebody else owns.
struct bytes {
    const uint8_t *data;
    size_t size;
};

// BYTES_INIT is for static tables, BYTES for expressions.
#define BYTES_INIT(...) \
    { \
        (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}) \
    }
#define BYTES(...) ((struct bytes)BYTES_INIT(__VA_ARGS__))
#define NO_BYTES ((struct bytes){NULL, 0})

struct bytes bytes_of(const void *data, size_t size);
struct bytes bytes_of_text(const char *text);
// These two give what there is when the view is too short.
struct bytes bytes_first(struct bytes bytes, size_t count);
struct bytes bytes_after(struct bytes bytes, size_t count);
bool bytes_equal(struct bytes left, struct bytes right);
bool bytes_start_with(struct bytes bytes, struct bytes prefix);
bool bytes_contain(struct bytes bytes, uint8_t value);
uint8_t bytes_xor(struct bytes bytes);
uint8_t bytes_sum(struct bytes bytes);

// Taking past the end gives zeros and sets `overrun`.
struct cursor {
    struct bytes rest;
    bool overrun;
};

struct cursor cursor_on(struct bytes bytes);
struct bytes take_bytes(struct cursor *cursor, size_t count);
uint8_t take_u8(struct cursor *cursor);
uint16_t take_le16(struct cursor *cursor);
uint16_t take_be16(struct cursor *cursor);
uint32_t take_le32(struct cursor *cursor);
uint32_t take_be32(struct cursor *cursor);
// True when everything was taken, and no more.
bool cursor_finished(const struct cursor *cursor);

// What does not fit is left out whole, with all that follows, and sets `overrun`.
struct buffer {
    uint8_t *data;
    size_t capacity;
    size_t size;
    bool overrun;
};

// An empty buffer whose storage lasts to the end of the enclosing block.
#define LOCAL_BUFFER(capacity) buffer_on((uint8_t[capacity]){0}, capacity)

struct buffer buffer_on(void *storage, size_t capacity);
struct bytes buffer_bytes(const struct buffer *buffer);
void put_bytes(struct buffer *buffer, struct bytes bytes);
void put_zeros(struct buffer *buffer, size_t count);
void put_u8(struct buffer *buffer, uint8_t value);
void put_le16(struct buffer *buffer, uint16_t value);
void put_be16(struct buffer *buffer, uint16_t value);
void put_le32(struct buffer *buffer, uint32_t value);
void put_be32(struct buffer *buffer, uint32_t value);
// Both wipe what they remove: any frame may have held a key.
void buffer_drop_first(struct buffer *buffer, size_t count);
void buffer_clear(struct buffer *buffer);

// Zeroes memory in a way that the compiler cannot leave out.
void wipe(void *memory, size_t size);

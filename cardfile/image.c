#include "cardfile/image.h"

#include <string.h>

struct image *image_new(void)
{
    struct image *image = g_new0(struct image, 1);
    const struct {
        struct buffer *value;
        size_t capacity;
    } identity[] = {
        {&image->uid, 16},
        {&image->atqa, 2},
        {&image->sak, 1},
        {&image->ats, 64},
        {&image->atqb, IMAGE_ATQB_SIZE},
        {&image->version, IMAGE_VERSION_SIZE},
        {&image->signature, IMAGE_SIGNATURE_SIZE},
        {&image->pmm, 8},
        {&image->afi, 1},
        {&image->dsfid, 1},
        {&image->ic_reference, 1},
    };
    size_t used = 0;
    for (size_t i = 0; i < COUNT_OF(identity); used += identity[i++].capacity)
        *identity[i].value = buffer_on(image->identity_storage + used, identity[i].capacity);
    g_assert(used <= sizeof image->identity_storage);
    return image;
}

struct image *image_copy(const struct image *image)
{
    struct image *copy = g_memdup2(image, sizeof *image);
    struct buffer *identity[] = {&copy->uid,   &copy->atqa,        &copy->sak,       &copy->ats,
                                 &copy->pmm,   &copy->version,     &copy->signature, &copy->afi,
                                 &copy->dsfid, &copy->ic_reference};
    for (size_t i = 0; i < COUNT_OF(identity); i++)
        identity[i]->data = copy->identity_storage + (identity[i]->data - image->identity_storage);
    return copy;
}

void image_free(struct image *image)
{
    wipe(image, sizeof *image);
    g_free(image);
}

struct bytes image_memory(const struct image *image)
{
    return bytes_of(image->data, image->block_count * image->block_size);
}

struct bytes image_block(const struct image *image, unsigned block)
{
    return bytes_of(image->data + block * image->block_size, image->block_size);
}

bool image_knows(const struct image *image, unsigned block, size_t offset)
{
    return image->known[block * image->block_size + offset];
}

size_t image_known_bytes(const struct image *image, unsigned first, unsigned count)
{
    size_t known = 0;
    for (size_t i = 0; i < count * image->block_size; i++)
        known += image_knows(image, first, i);
    return known;
}

unsigned image_incomplete_blocks(const struct image *image)
{
    unsigned count = 0;
    for (unsigned block = 0; block < image->block_count; block++)
        count += image_known_bytes(image, block, 1) < image->block_size;
    return count;
}

void image_fill(struct image *image, unsigned block, size_t offset, struct bytes data)
{
    size_t start = block * image->block_size + offset;
    for (size_t i = 0; i < data.size && start + i < IMAGE_MAX_SIZE; i++) {
        image->data[start + i] = data.data[i];
        image->known[start + i] = true;
    }
}

void image_forget(struct image *image, unsigned block, size_t offset, size_t size)
{
    memset(image->known + block * image->block_size + offset, false, size * sizeof(bool));
}

void image_set_counter(struct image *image, unsigned number, struct bytes value)
{
    image->counters[number] = 0;
    for (size_t i = 0; i < MIN(value.size, IMAGE_COUNTER_SIZE); i++)
        image->counters[number] |= (uint32_t)value.data[i] << 8 * i;
}

void image_put_counter(const struct image *image, unsigned number, struct buffer *out)
{
    for (unsigned i = 0; i < IMAGE_COUNTER_SIZE; i++)
        put_u8(out, (uint8_t)(image->counters[number] >> 8 * i));
}

void append_block(GString *out, const struct image *image, unsigned block, const char *separator,
                  const char *unknown)
{
    for (size_t i = 0; i < image->block_size; i++) {
        g_string_append(out, i > 0 ? separator : "");
        if (image_knows(image, block, i))
            g_string_append_printf(out, "%02X", image_block(image, block).data[i]);
        else
            g_string_append(out, unknown);
    }
}

void append_hex(GString *out, struct bytes bytes, const char *separator)
{
    for (size_t i = 0; i < bytes.size; i++)
        g_string_append_printf(out, "%s%02X", i > 0 ? separator : "", bytes.data[i]);
}

void reverse_buffer(struct buffer *buffer)
{
    for (size_t i = 0; i < buffer->size / 2; i++) {
        uint8_t byte = buffer->data[i];
        buffer->data[i] = buffer->data[buffer->size - 1 - i];
        buffer->data[buffer->size - 1 - i] = byte;
    }
}

struct bytes value_or_zeros(const struct buffer *value, size_t size)
{
    static const uint8_t zeros[IMAGE_SIGNATURE_SIZE];
    return value->size == size ? buffer_bytes(value) : bytes_of(zeros, size);
}

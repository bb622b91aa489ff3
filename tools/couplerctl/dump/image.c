#include "tools/couplerctl/dump/image.h"

#include "protocol/apdu.h"

struct image *image_new(void)
{
    return g_new0(struct image, 1);
}

void image_free(struct image *image)
{
    wipe(image, sizeof *image);
    g_free(image);
}

void block_fill(struct block *block, size_t offset, struct bytes data)
{
    for (size_t i = 0; i < data.size && offset + i < IMAGE_MAX_BLOCK_SIZE; i++) {
        block->data[offset + i] = data.data[i];
        block->known[offset + i] = true;
    }
}

size_t block_known_bytes(const struct block *block)
{
    size_t count = 0;
    for (size_t i = 0; i < IMAGE_MAX_BLOCK_SIZE; i++)
        count += block->known[i];
    return count;
}

char *block_text(const struct image *image, unsigned number)
{
    const struct block *block = &image->blocks[number];
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < image->block_size; i++) {
        if (block->known[i])
            g_string_append_printf(text, "%02X ", block->data[i]);
        else
            g_string_append(text, "?? ");
    }
    return g_strchomp(g_string_free(text, false));
}

unsigned image_incomplete_blocks(const struct image *image)
{
    unsigned count = 0;
    for (unsigned i = 0; i < image->block_count; i++)
        count += block_known_bytes(&image->blocks[i]) < image->block_size;
    return count;
}

static bool send_read(struct connection *connection, unsigned address, uint8_t le)
{
    return transmit(connection, BYTES(APDU_CLASS_READER, INS_READ_BINARY, (uint8_t)(address >> 8),
                                      (uint8_t)address, le));
}

bool read_binary(struct connection *connection, unsigned address, size_t size)
{
    if (!send_read(connection, address, (uint8_t)size))
        return false;
    uint16_t status = response_status(connection->answer);
    if ((status & 0xFF00) == SW_WRONG_LE && !send_read(connection, address, (uint8_t)status))
        return false;

    struct bytes data = response_data(connection->answer);
    if (response_status(connection->answer) != SW_SUCCESS || data.size < size)
        data = NO_BYTES;
    connection->answer = size > 0 ? bytes_first(data, size) : data;
    return true;
}

// Reads a MIFARE Classic. Each key is tried on every sector before the next is loaded, since
// loading a key wears a reader that has no volatile key memory.
#include "protocol/apdu.h"
#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/text/output.h"

enum {
    ACCESS_BITS_SIZE = 4
};

struct attempt {
    struct connection *connection;
    struct image *image;
    struct bytes key;
    enum key_type type;
    bool is_loaded;
};

static size_t key_offset(enum key_type type)
{
    return type == KEY_CLASSIC_A ? 0 : CLASSIC_KEY_B_OFFSET;
}

static bool log_in(struct attempt *attempt, unsigned block, bool *is_in)
{
    struct connection *connection = attempt->connection;
    struct volatile_key slot = volatile_key_of(connection, attempt->type);
    if (!attempt->is_loaded &&
        !load_keys(connection, transmit_successfully, true, slot.loaded_as, attempt->key))
        return false;
    attempt->is_loaded = true;

    uint8_t type = attempt->type == KEY_CLASSIC_A ? 0x60 : 0x61;
    bool sent = transmit(connection, BYTES(APDU_CLASS_READER, INS_GENERAL_AUTHENTICATE, 0, 0, 5, 1,
                                           0, (uint8_t)block, type, slot.used_as));
    *is_in = response_status(connection->answer) == SW_SUCCESS;
    return sent;
}

// A card gives zeros for key A, and for key B unless the access bits make that plain data.
static void take_trailer(const struct attempt *attempt, struct bytes data, unsigned trailer)
{
    bool c1 = data.data[7] & 0x80;
    bool c2 = data.data[8] & 0x08;
    bool c3 = data.data[8] & 0x80;
    bool shows_key_b = attempt->type == KEY_CLASSIC_A && !c1 && !(c2 && c3);
    struct bytes shown = bytes_after(data, CLASSIC_ACCESS_BITS_OFFSET);
    image_fill(attempt->image, trailer, CLASSIC_ACCESS_BITS_OFFSET,
               shows_key_b ? shown : bytes_first(shown, ACCESS_BITS_SIZE));
}

static bool read_sector(struct attempt *attempt, unsigned first)
{
    struct connection *connection = attempt->connection;
    struct image *image = attempt->image;
    unsigned trailer = classic_trailer(first);
    bool is_in = false;
    if (!log_in(attempt, first, &is_in))
        return false;
    if (is_in)
        image_fill(image, trailer, key_offset(attempt->type), attempt->key);

    for (unsigned block = first; is_in && block <= trailer; block++) {
        if (image_knows(image, block, CLASSIC_ACCESS_BITS_OFFSET))
            continue;
        if (!read_binary(connection, block, attempt->image->block_size))
            return false;
        if (connection->answer.size > 0 && block == trailer)
            take_trailer(attempt, connection->answer, block);
        else if (connection->answer.size > 0)
            image_fill(image, block, 0, connection->answer);
        else if (!log_in(attempt, first, &is_in)) // a refusal ends the authentication
            return false;
    }
    return true;
}

static bool try_key(struct attempt attempt, size_t number, size_t key_count)
{
    const struct image *image = attempt.image;
    for (unsigned first = 0; first < image->block_count; first = classic_trailer(first) + 1) {
        if (image_knows(image, classic_trailer(first), key_offset(attempt.type)))
            continue;
        progress_show("Key %zu of %zu, sector %u of %u", number, key_count,
                      classic_sector_of(first) + 1, classic_sector_of(image->block_count));
        if (!read_sector(&attempt, first))
            return false;
    }
    return true;
}

bool read_classic(struct connection *connection, struct bytes keys, struct image *image)
{
    size_t count = keys.size / CLASSIC_KEY_SIZE;
    struct cursor cursor = cursor_on(keys);
    for (size_t number = 1; number <= count; number++) {
        struct bytes key = take_bytes(&cursor, CLASSIC_KEY_SIZE);
        for (enum key_type type = KEY_CLASSIC_A; type <= KEY_CLASSIC_B; type++)
            if (!try_key((struct attempt){connection, image, key, type, false}, number, count))
                return false;
    }
    return true;
}

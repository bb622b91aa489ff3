#include "tools/couplerctl/cards/login.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "protocol/apdu.h"
#include "tools/couplerctl/text/output.h"

enum {
    // The Multi-ISO's manual gives no endurance. A site's own keys stay below this count.
    WRITES_WITHOUT_ASKING = 100,
};

size_t classic_key_offset(enum key_type type)
{
    return type == KEY_CLASSIC_A ? 0 : CLASSIC_KEY_B_OFFSET;
}

static bool give_key(struct tag *tag, enum key_type type, struct bytes key)
{
    if (tag->has_key && tag->key.type == type &&
        bytes_equal(key, bytes_of(tag->key.value, CLASSIC_KEY_SIZE)))
        return true;
    tag->is_logged_in = false;
    tag->key.type = type;
    memcpy(tag->key.value, key.data, CLASSIC_KEY_SIZE);
    tag->has_key = load_keys(tag->connection, transmit_successfully, true,
                             volatile_key_of(tag->connection, type).loaded_as, key);
    return tag->has_key;
}

bool log_in(struct tag *tag, unsigned block, enum key_type type, struct bytes key)
{
    struct connection *connection = tag->connection;
    if (!give_key(tag, type, key))
        return false;
    if (tag->is_logged_in && tag->open_sector == classic_sector_of(block))
        return true;
    bool sent = transmit(connection, BYTES(APDU_CLASS_READER, INS_GENERAL_AUTHENTICATE, 0, 0, 5, 1,
                                           0, (uint8_t)classic_sector_start(block),
                                           type == KEY_CLASSIC_A ? 0x60 : 0x61,
                                           volatile_key_of(connection, type).used_as));
    tag->is_logged_in = response_status(connection->answer) == SW_SUCCESS;
    tag->open_sector = classic_sector_of(block);
    return sent;
}

bool log_in_successfully(struct tag *tag, unsigned block, enum key_type type, struct bytes key)
{
    if (!log_in(tag, block, type, key))
        return false;
    return tag->is_logged_in ||
           (tag_is_still_there(tag) && fail("sector %u refused key %c", classic_sector_of(block),
                                            type == KEY_CLASSIC_A ? 'A' : 'B'));
}

static bool user_agrees(void)
{
    char answer[16] = "";
    fputs("Go on? [y/N] ", stderr);
    return fgets(answer, sizeof answer, stdin) != NULL &&
           (g_ascii_strcasecmp(g_strstrip(answer), "y") == 0 ||
            g_ascii_strcasecmp(answer, "yes") == 0);
}

bool may_try_keys(struct tag *tag, struct bytes keys)
{
    const struct pcsc_slot *slot = tag->connection->slot;
    size_t count = keys.size / CLASSIC_KEY_SIZE;
    size_t writes = 2 * count; // as key A and as key B
    if (tag->image->kind != IMAGE_CLASSIC || slot->model == NULL ||
        slot->model->family->keys.store == NULL || writes <= WRITES_WITHOUT_ASKING)
        return true;
    // The driver keeps a key until its first use, or says that no slot is lent for keys.
    if (!give_key(tag, KEY_CLASSIC_A, bytes_first(keys, CLASSIC_KEY_SIZE)))
        return false;
    remark("the %s has no volatile key memory, so trying %zu keys writes its lasting memory up to "
           "%zu times, which wears it",
           slot->model->title, count, writes);
    return (isatty(STDIN_FILENO) && isatty(STDERR_FILENO) && user_agrees()) ||
           fail("no key was tried: give fewer keys, use another reader, or add --yes");
}

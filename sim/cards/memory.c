#include "sim/cards/memory.h"

#include <string.h>

static void store_uid(struct card *card)
{
    memcpy(card->memory, card->uid, card->uid_size);
}

const struct card_behaviour memory_behaviour = {.read = plain_read, .write = plain_write};

const struct card_behaviour memory_with_uid_behaviour = {
    .format = store_uid,
    .read = plain_read,
    .write = plain_write,
};

const struct card_behaviour uid_only_behaviour = {0};

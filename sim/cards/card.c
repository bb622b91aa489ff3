#include "sim/cards/card.h"

#include <string.h>

#include "sim/cards/script.h"

static void make_up_uid(struct card *card)
{
    static unsigned cards_so_far;
    unsigned count = cards_so_far++;
    const struct card_kind *kind = &card->kind;
    card->uid_size = kind->uid.size;
    if (kind->uid.size == 0)
        return;
    memcpy(card->uid, kind->uid.data, kind->uid.size);
    for (size_t i = kind->uid_counter; i < kind->uid_counter + 3 && i < card->uid_size; i++) {
        card->uid[i] = (uint8_t)(card->uid[i] + count);
        count >>= 8;
    }
}

struct card *card_new(const struct card_kind *kind, struct bytes uid)
{
    struct card *card = g_new0(struct card, 1);
    card->kind = *kind;
    card->memory = g_malloc0_n(kind->block_count, kind->block_size);
    card->locked = g_new0(bool, kind->block_count);
    card->unknown = g_new0(bool, kind->block_count * kind->block_size);
    card->state = g_malloc0(kind->behaviour->state_size);
    if (uid.size == 0) {
        make_up_uid(card);
    } else {
        card->uid_size = MIN(uid.size, sizeof card->uid);
        memcpy(card->uid, uid.data, card->uid_size);
    }
    if (kind->technology == TECH_ISO14443A) // bits 7 and 6 tell 4, 7 or 10 bytes of UID
        card->kind.atqa = (uint16_t)((kind->atqa & 0xFF3F) | (card->uid_size / 3 - 1) << 6);
    if (kind->behaviour->format != NULL)
        kind->behaviour->format(card);
    card_reset(card);
    return card;
}

void card_free(struct card *card)
{
    if (card == NULL)
        return;
    if (card->kind.behaviour->release != NULL)
        card->kind.behaviour->release(card);
    script_free(card->script);
    g_free(card->memory);
    g_free(card->locked);
    g_free(card->unknown);
    g_free(card->state);
    g_free(card);
}

void card_reset(struct card *card)
{
    if (card->kind.behaviour->reset != NULL)
        card->kind.behaviour->reset(card);
}

void card_set_greeting(struct card *card, struct bytes greeting)
{
    struct buffer own = buffer_on(card->own_greeting, sizeof card->own_greeting);
    put_bytes(&own, greeting);
    card->kind.greeting = buffer_bytes(&own);
}

struct bytes card_uid(const struct card *card)
{
    return bytes_of(card->uid, card->uid_size);
}

bool card_takes_apdus(const struct card *card)
{
    return card->kind.behaviour->apdu != NULL;
}

uint8_t *card_block(const struct card *card, unsigned block)
{
    return card->memory + block * card->kind.block_size;
}

bool *card_unknown(const struct card *card, unsigned block)
{
    return card->unknown + block * card->kind.block_size;
}

bool card_knows(const struct card *card, unsigned block, size_t offset, size_t size)
{
    for (size_t i = offset; i < offset + size; i++)
        if (card_unknown(card, block)[i])
            return false;
    return true;
}

enum card_result card_read(struct card *card, unsigned first, size_t count, struct buffer *out)
{
    enum card_result result = card->kind.behaviour->read != NULL ? CARD_OK : CARD_UNSUPPORTED;
    for (unsigned block = first; block < first + count && result == CARD_OK; block++)
        result = block < card->kind.block_count ? card->kind.behaviour->read(card, block, out)
                                                : CARD_NO_SUCH_BLOCK;
    return result;
}

enum card_result card_write(struct card *card, unsigned first, struct bytes blocks)
{
    size_t size = card->kind.block_size;
    if (card->kind.behaviour->write == NULL || blocks.size % size != 0)
        return CARD_UNSUPPORTED;
    enum card_result result = CARD_OK;
    for (unsigned block = first; blocks.size > 0 && result == CARD_OK; block++) {
        result = block < card->kind.block_count
                     ? card->kind.behaviour->write(card, block, bytes_first(blocks, size))
                     : CARD_NO_SUCH_BLOCK;
        blocks = bytes_after(blocks, size);
    }
    return result;
}

bool card_frame(struct card *card, struct bytes frame, struct buffer *answer)
{
    const struct card_behaviour *behaviour = card->kind.behaviour;
    if (frame.size == 0)
        return false;
    return script_answer(card->script, frame, answer) ||
           (!script_refuses(card->script, frame) && behaviour->frame != NULL &&
            behaviour->frame(card, frame, answer));
}

bool card_apdu(struct card *card, struct bytes apdu, struct buffer *response)
{
    if (apdu.size == 0 || !card_takes_apdus(card))
        return false;
    if (script_answer(card->script, apdu, response))
        return true;
    if (!script_refuses(card->script, apdu))
        return card->kind.behaviour->apdu(card, apdu, response);
    put_be16(response, SW_NO_DIAGNOSIS);
    return true;
}

enum card_result plain_read(struct card *card, unsigned block, struct buffer *out)
{
    if (!card_knows(card, block, 0, card->kind.block_size))
        return CARD_DENIED;
    put_bytes(out, bytes_of(card_block(card, block), card->kind.block_size));
    return CARD_OK;
}

enum card_result plain_write(struct card *card, unsigned block, struct bytes data)
{
    if (block < card->kind.first_writable || card->locked[block])
        return CARD_DENIED;
    memcpy(card_block(card, block), data.data, data.size);
    memset(card_unknown(card, block), false, data.size * sizeof(bool));
    return CARD_OK;
}

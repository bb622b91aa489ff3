#include "sim/cards/type2_counters.h"

#include <string.h>

#include "sim/core/hex_text.h"

enum {
    COUNTER_SIZE = 3,
    MAX_COUNT = 0xFFFFFF,
    READ_COUNTER = 2, // the number of an NTAG's only counter
    FIRST_USER_PAGE = 4,
    NTAG213_PAGES = 45,
};

// In the settings pages.
enum {
    MIRROR_OFFSET = 0,
    MIRRORS_COUNTER = 0x80,
    MIRRORS_UID = 0x40,
    MIRROR_BYTE_SHIFT = 4,
    MIRROR_PAGE_OFFSET = 2,

    ACCESS_OFFSET = 4,
    COUNTS_READS = 0x10,
    COUNTER_NEEDS_PASSWORD = 0x08,
};

static bool has_three_counters(const struct card *card)
{
    return card->kind.greeting.data[TYPE2_PRODUCT_OFFSET] == TYPE2_PRODUCT_ULTRALIGHT;
}

// The NTAG210 and NTAG212 have no counter.
static bool has_read_counter(const struct card *card)
{
    return type2_chip(card) == CHIP_NTAG && !has_three_counters(card) &&
           card->kind.block_count >= NTAG213_PAGES;
}

static bool counts_reads(const struct card *card)
{
    return has_read_counter(card) && ntag_settings(card)[ACCESS_OFFSET] & COUNTS_READS;
}

static bool shows_read_counter(const struct card *card)
{
    const struct type2_state *state = card->state;
    return counts_reads(card) &&
           (state->authenticated || !(ntag_settings(card)[ACCESS_OFFSET] & COUNTER_NEEDS_PASSWORD));
}

void ntag_count_read(struct card *card)
{
    struct type2_state *state = card->state;
    if (!counts_reads(card) || state->has_counted_read)
        return;
    state->has_counted_read = true;
    state->counters[READ_COUNTER] = MIN(state->counters[READ_COUNTER] + 1, MAX_COUNT);
}

static char *mirror_text(const struct card *card, size_t room)
{
    const struct type2_state *state = card->state;
    uint8_t mirror = ntag_settings(card)[MIRROR_OFFSET];
    g_autofree char *uid = hex_text(mirror & MIRRORS_UID ? card_uid(card) : NO_BYTES, "");
    g_autofree char *both =
        g_strdup_printf("%s%s%06X", uid, uid[0] != '\0' ? "x" : "", state->counters[READ_COUNTER]);
    if (mirror & MIRRORS_COUNTER && shows_read_counter(card) && strlen(both) <= room)
        return g_steal_pointer(&both);
    return g_strdup(strlen(uid) <= room ? uid : "");
}

void ntag_mirror_into(const struct card *card, unsigned page, uint8_t *bytes)
{
    if (!has_read_counter(card))
        return;
    const uint8_t *settings = ntag_settings(card);
    size_t first_page = settings[MIRROR_PAGE_OFFSET];
    size_t user_end = ((const struct type2_details *)card->kind.details)->lock_page;
    if (first_page < FIRST_USER_PAGE || first_page >= user_end)
        return;
    size_t start =
        first_page * TYPE2_PAGE_SIZE + (settings[MIRROR_OFFSET] >> MIRROR_BYTE_SHIFT & 3);
    g_autofree char *text = mirror_text(card, user_end * TYPE2_PAGE_SIZE - start);
    for (size_t i = 0; text[i] != '\0'; i++)
        if ((start + i) / TYPE2_PAGE_SIZE == page)
            bytes[(start + i) % TYPE2_PAGE_SIZE] = (uint8_t)text[i];
}

bool type2_read_counter(const struct card *card, unsigned number, struct buffer *answer)
{
    const struct type2_state *state = card->state;
    if (has_three_counters(card) ? number >= TYPE2_COUNTERS
                                 : number != READ_COUNTER || !shows_read_counter(card))
        return false;
    for (unsigned i = 0; i < COUNTER_SIZE; i++)
        put_u8(answer, (uint8_t)(state->counters[number] >> 8 * i));
    return true;
}

bool type2_increment_counter(struct card *card, unsigned number, uint32_t amount)
{
    struct type2_state *state = card->state;
    amount &= MAX_COUNT; // the command's fourth byte is ignored
    if (!has_three_counters(card) || number >= TYPE2_COUNTERS ||
        state->counters[number] + amount > MAX_COUNT)
        return false;
    state->counters[number] += amount;
    return true;
}

bool type2_check_tearing(const struct card *card, unsigned number, struct buffer *answer)
{
    put_u8(answer, TYPE2_NOT_TORN);
    return has_three_counters(card) && number < TYPE2_COUNTERS;
}

enum card_result ntag203_write_counter(struct card *card, struct bytes data)
{
    uint8_t *page = card_block(card, NTAG203_COUNTER_PAGE);
    struct cursor stored = cursor_on(bytes_of(page, 2));
    struct cursor given = cursor_on(data);
    unsigned old = take_le16(&stored);
    unsigned count = old + (take_le16(&given) & (old == 0 ? UINT16_MAX : 0x0F));
    if (old == UINT16_MAX || count > UINT16_MAX)
        return CARD_DENIED;
    return plain_write(card, NTAG203_COUNTER_PAGE,
                       BYTES((uint8_t)count, (uint8_t)(count >> 8), 0, 0));
}

// Card dumps in every format, and scripts.
#include <string.h>

#include "cardfile/formats.h"
#include "sim/files/card_file.h"
#include "sim/files/card_image.h"
#include "tests/fuzz/fuzz.h"

static struct card *load(struct bytes content)
{
    g_autoptr(GError) error = NULL;
    struct card *card = card_file_load(as_file(content), "input", &error);
    assert((card == NULL) != (error == NULL));
    assert(error == NULL || g_str_has_prefix(error->message, "input:"));
    return card;
}

static void use(struct card *card)
{
    static uint8_t storage[APDU_MAX_EXTENDED_RESPONSE];
    for (unsigned block = 0; block <= card->kind.block_count; block += 1 + block / 16) {
        struct buffer data = buffer_on(storage, sizeof storage);
        if (card_read(card, block, 1, &data) == CARD_OK)
            assert(block < card->kind.block_count && data.size > 0);
    }
    struct buffer response = buffer_on(storage, sizeof storage);
    if (card_takes_apdus(card))
        card_apdu(card, BYTES(0x00, INS_SELECT, 0x04, 0x00, 0x02, 0x3F, 0x00), &response);
    assert(!response.overrun);
}

// Flipper's format has a place for the most cards, and marks unknown bytes.
static void check_saving(const struct card *card)
{
    g_autoptr(GString) saved = g_string_new(NULL);
    g_autoptr(Image) image = image_of_card(card);
    if (!flipper_write(image, saved))
        return;
    g_autoptr(Card) again = load(bytes_of(saved->str, saved->len));
    assert(again != NULL && bytes_equal(card_uid(again), card_uid(card)));

    g_autoptr(GString) saved_again = g_string_new(NULL);
    g_autoptr(Image) image_again = image_of_card(again);
    flipper_write(image_again, saved_again);
    assert(g_string_equal(saved, saved_again));
}

void fuzz(struct bytes input)
{
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    g_autoptr(Card) card = load(input);
    if (card == NULL)
        return;
    assert(card->uid_size >= 4 && card->uid_size <= sizeof card->uid);
    check_saving(card);
    use(card);
}

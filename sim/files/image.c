#include "sim/files/image.h"

#include <string.h>

#include "sim/cards/classic.h"
#include "sim/cards/kinds.h"
#include "sim/cards/memory.h"
#include "sim/cards/type2.h"

enum {
    DOUBLE_UID = 0x0040, // in an ATQA
    LAST_PAGE_OFFSET = 11,
    SIGNATURE_OFFSET = 12,
};

bool image_add_hex(struct image *image, const struct source *source, struct line line, size_t size)
{
    size_t count = 0;
    for (const char *at = line.text; *(at += strspn(at, " \t")) != '\0'; at += 2, count++) {
        bool is_unknown = (at[0] == '?' || at[0] == '-') && at[1] == at[0];
        if (at[0] & 0x80 || at[1] & 0x80)
            return source_fail(source, line.number, "\"%s\" is not bytes in hex", at);
        if (!is_unknown && (!g_ascii_isxdigit(at[0]) || !g_ascii_isxdigit(at[1])))
            return source_fail(source, line.number, "\"%.2s\" is not a byte in hex", at);
        if (image->size == IMAGE_MAX_SIZE)
            return source_fail(source, line.number, "no card has over %d bytes", IMAGE_MAX_SIZE);
        image->unknown[image->size] = is_unknown;
        image->data[image->size++] =
            is_unknown ? 0
                       : (uint8_t)(g_ascii_xdigit_value(at[0]) * 16 + g_ascii_xdigit_value(at[1]));
    }
    return count == size ||
           source_fail(source, line.number, "%zu bytes where %zu belong", count, size) != NULL;
}

void image_add_unknown(struct image *image, size_t size)
{
    for (size_t i = 0; i < size && image->size < IMAGE_MAX_SIZE; i++)
        image->unknown[image->size++] = true;
}

// Unknown bytes keep the values of a new card.
static void fill_card(const struct image *image, struct card *card)
{
    for (size_t i = 0; i < MIN(image->size, card->kind.block_count * card->kind.block_size); i++) {
        card->unknown[i] = image->unknown[i];
        if (!image->unknown[i])
            card->memory[i] = image->data[i];
    }
}

static const struct card_kind *kind_of_size(const struct card_behaviour *behaviour,
                                            enum technology technology, size_t size)
{
    const struct card_kind *kind = NULL;
    for (size_t i = 0; (kind = card_kind_at(i)) != NULL; i++)
        if (kind->behaviour == behaviour && kind->technology == technology &&
            kind->block_count * kind->block_size == size)
            break;
    return kind;
}

static struct card *filled_card(const struct source *source, const struct card_kind *kind,
                                const struct image *image, struct bytes uid)
{
    if (uid.size != 0 && !card_kind_takes_uid(kind, uid.size))
        return source_fail(source, 0, "a %s has no UID of %zu bytes", kind->name, uid.size);
    struct card *card = card_new(kind, uid);
    fill_card(image, card);
    return card;
}

// Block 0 has four bytes and their check byte, or seven; then the SAK and the ATQA.
static struct bytes classic_uid(const struct image *image)
{
    const uint8_t *block = image->data;
    bool is_double = (block[8] & 0xC0) == DOUBLE_UID && block[9] == 0 &&
                     (bytes_xor(bytes_of(block, 5)) != 0 || block[7] != 0);
    return image->unknown[0] ? NO_BYTES : bytes_of(block, is_double ? 7 : 4);
}

struct card *classic_from_image(const struct source *source, const struct image *image,
                                struct bytes uid)
{
    const struct card_kind *kind = kind_of_size(&classic_behaviour, TECH_ISO14443A, image->size);
    if (kind == NULL)
        return source_fail(source, 0, "it has %zu blocks, and a MIFARE Classic has 20, 64 or 256",
                           image->size / CLASSIC_BLOCK_SIZE);
    return filled_card(source, kind, image, uid.size > 0 ? uid : classic_uid(image));
}

struct card *type2_from_image(const struct source *source, const struct image *image,
                              struct bytes uid, struct bytes signature)
{
    // An Ultralight C does not show the four pages of its key.
    size_t pages = image->size / TYPE2_PAGE_SIZE;
    const struct card_kind *kind = kind_of_size(&type2_behaviour, TECH_ISO14443A,
                                                (pages == 44 ? 48 : pages) * TYPE2_PAGE_SIZE);
    if (kind == NULL)
        return source_fail(source, 0, "it has %zu pages, as no simulated Type 2 tag has", pages);

    struct buffer stored = LOCAL_BUFFER(7);
    put_bytes(&stored, bytes_of(image->data, 3));
    put_bytes(&stored, bytes_of(image->data + 4, 4));
    struct card *card =
        filled_card(source, kind, image, uid.size > 0 ? uid : buffer_bytes(&stored));
    if (card != NULL) {
        struct type2_state *state = card->state;
        struct buffer kept = buffer_on(state->signature, sizeof state->signature);
        put_bytes(&kept, signature);
    }
    return card;
}

struct card *type2_from_proxmark_image(const struct source *source, struct image *image)
{
    // A version starts with 00, and a UID never does.
    if (image->size <= PROXMARK_HEADER_SIZE || image->data[0] != 0)
        return type2_from_image(source, image, NO_BYTES, NO_BYTES);

    size_t pages = (image->size - PROXMARK_HEADER_SIZE) / TYPE2_PAGE_SIZE;
    if (pages != image->data[LAST_PAGE_OFFSET] + 1U)
        return source_fail(source, 0, "its header announces %u pages, and %zu follow",
                           image->data[LAST_PAGE_OFFSET] + 1U, pages);
    uint8_t signature[32];
    memcpy(signature, image->data + SIGNATURE_OFFSET, sizeof signature);
    image->size -= PROXMARK_HEADER_SIZE;
    memmove(image->data, image->data + PROXMARK_HEADER_SIZE, image->size);
    memmove(image->unknown, image->unknown + PROXMARK_HEADER_SIZE, image->size * sizeof(bool));
    return type2_from_image(source, image, NO_BYTES, bytes_of(signature, sizeof signature));
}

void put_proxmark_header(const struct card *card, struct buffer *out)
{
    const struct type2_state *state = card->state;
    put_bytes(out, card->kind.greeting);
    put_zeros(out, LAST_PAGE_OFFSET - card->kind.greeting.size);
    put_u8(out, (uint8_t)(card->kind.block_count - 1));
    put_bytes(out, bytes_of(state->signature, sizeof state->signature));
    put_zeros(out, 12); // three counters
}

struct card *st25tb_from_image(const struct source *source, const struct image *image,
                               struct bytes uid)
{
    const struct card_kind *kind = kind_of_size(&memory_behaviour, TECH_SR, image->size);
    if (kind == NULL)
        return source_fail(source, 0, "it has %zu blocks, and an SRI card has 16, 64 or 128",
                           image->size / 4);
    return filled_card(source, kind, image, uid);
}

struct card *iso15693_from_image(const struct source *source, const struct image *image,
                                 size_t block_size, struct bytes uid)
{
    struct buffer reversed = LOCAL_BUFFER(8);
    put_reversed(&reversed, uid);
    if (bytes_start_with(uid, BYTES(0xE0)) && uid.data[uid.size - 1] != 0xE0)
        uid = buffer_bytes(&reversed);

    struct card_kind kind = *card_kind_named("icode-sli");
    if (!pix_of_iso15693_uid(uid, &kind.pix))
        return source_fail(source, 0,
                           "the UID of an ISO 15693 tag has 8 bytes, and starts with E0");
    if (block_size == 0 || block_size > 32 || image->size == 0)
        return source_fail(source, 0, "an ISO 15693 tag has blocks, of 1 to 32 bytes each");
    kind.name = "iso15693";
    kind.block_size = block_size;
    kind.block_count = (unsigned)(image->size / block_size);
    return filled_card(source, &kind, image, uid);
}

void append_hex(GString *out, struct bytes bytes, const char *separator)
{
    for (size_t i = 0; i < bytes.size; i++)
        g_string_append_printf(out, "%s%02X", i > 0 ? separator : "", bytes.data[i]);
}

void append_block(GString *out, const struct card *card, unsigned block, const char *separator,
                  const char *unknown)
{
    for (size_t i = 0; i < card->kind.block_size; i++) {
        g_string_append(out, i > 0 ? separator : "");
        if (card_unknown(card, block)[i])
            g_string_append(out, unknown);
        else
            g_string_append_printf(out, "%02X", card_block(card, block)[i]);
    }
}

void put_reversed(struct buffer *out, struct bytes bytes)
{
    for (size_t i = bytes.size; i > 0; i--)
        put_u8(out, bytes.data[i - 1]);
}

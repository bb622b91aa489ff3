#include "sim/files/card_image.h"

#include <string.h>

#include "sim/cards/classic.h"
#include "sim/cards/desfire/desfire.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/kinds.h"
#include "sim/cards/memory.h"
#include "sim/cards/processor.h"
#include "sim/cards/type2.h"
#include "sim/files/type2_kind.h"

// An image leaves out the gaps between a FeliCa's block numbers.
static unsigned card_block_number(const struct image *image, unsigned block)
{
    return image->kind == IMAGE_FELICA_LITE ? felica_blocks.data[block] : block;
}

void card_fill_from_image(struct card *card, const struct image *image)
{
    for (unsigned block = 0; block < image->block_count; block++) {
        unsigned number = card_block_number(image, block);
        card->locked[number] |= image->locked[block];
        for (size_t i = 0; i < image->block_size; i++) {
            card_unknown(card, number)[i] = !image_knows(image, block, i);
            if (image_knows(image, block, i))
                card_block(card, number)[i] = image_block(image, block).data[i];
        }
    }
}

// Unknown bytes keep the values of a new card.
static struct card *filled_card(const struct source *source, const struct card_kind *kind,
                                const struct image *image)
{
    if (image->uid.size != 0 && !card_kind_takes_uid(kind, image->uid.size))
        return source_fail(source, 0, "a %s has no UID of %zu bytes", kind->name, image->uid.size);
    struct card *card = card_new(kind, buffer_bytes(&image->uid));
    card_fill_from_image(card, image);
    return card;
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

static void copy_if_known(uint8_t *target, const struct buffer *value)
{
    memcpy(target, value->data, value->size);
}

static struct card *new_classic(const struct source *source, const struct image *image)
{
    const struct card_kind *kind =
        kind_of_size(&classic_behaviour, TECH_ISO14443A, image_memory(image).size);
    if (kind == NULL)
        return source_fail(source, 0, "it has %u blocks, and a MIFARE Classic has 20, 64 or 256",
                           image->block_count);
    return filled_card(source, kind, image);
}

static struct card *new_type2(const struct source *source, const struct image *image)
{
    struct card_kind kind;
    struct card *card =
        type2_kind_of(source, image, &kind) ? filled_card(source, &kind, image) : NULL;
    if (card == NULL)
        return NULL;
    card_set_greeting(card, kind.greeting);
    struct type2_state *state = card->state;
    copy_if_known(state->signature, &image->signature);
    memcpy(state->counters, image->counters, sizeof state->counters);
    // With a version, a dump can end before the tag's memory does.
    for (unsigned page = image->block_count; kind.greeting.size > 0 && page < kind.block_count;
         page++)
        memset(card_unknown(card, page), true, TYPE2_PAGE_SIZE * sizeof(bool));
    return card;
}

static struct card *new_st25tb(const struct source *source, const struct image *image)
{
    const struct card_kind *kind =
        kind_of_size(&memory_behaviour, TECH_SR, image_memory(image).size);
    if (kind == NULL)
        return source_fail(source, 0, "it has %u blocks, and an SRI card has 16, 64 or 128",
                           image->block_count);
    return filled_card(source, kind, image);
}

static struct card *new_iso15693(const struct source *source, const struct image *image)
{
    struct card_kind kind = *card_kind_named("icode-sli");
    if (!pix_of_iso15693_uid(buffer_bytes(&image->uid), &kind.pix))
        return source_fail(source, 0,
                           "the UID of an ISO 15693 tag has 8 bytes, and starts with E0");
    if (image->block_size > 32 || image_memory(image).size == 0)
        return source_fail(source, 0, "an ISO 15693 tag has blocks, of 1 to 32 bytes each");
    kind.name = "iso15693";
    kind.block_size = image->block_size;
    kind.block_count = image->block_count;
    struct card *card = filled_card(source, &kind, image);
    if (card == NULL)
        return NULL;
    struct iso15693_state *state = card->state;
    copy_if_known(&state->afi.value, &image->afi);
    copy_if_known(&state->dsfid.value, &image->dsfid);
    copy_if_known(&state->ic_reference, &image->ic_reference);
    state->afi.locked = image->is_afi_locked;
    state->dsfid.locked = image->is_dsfid_locked;
    return card;
}

static struct card *new_desfire(const struct source *source, const struct image *image)
{
    struct card *card = filled_card(source, card_kind_named("desfire-ev1"), image);
    if (card != NULL)
        *desfire_content_of(card) = image->desfire;
    return card;
}

static struct card *new_processor(const struct source *source, const struct image *image)
{
    struct card_kind kind =
        *card_kind_named(image->kind == IMAGE_ISO14443_4A ? "iso14443-4a" : "iso14443-4b");
    if (image->kind == IMAGE_ISO14443_4B && !card_kind_takes_uid(&kind, image->uid.size))
        return source_fail(source, 0, "the UID of a type B card has 4 bytes");
    kind.block_count = MAX(kind.block_count, NDEF_LENGTH_SIZE + image->block_count);
    struct card *card = card_new(&kind, buffer_bytes(&image->uid));
    if (image->block_size != 0)
        ndef_file_store(card, image_memory(image));
    if (image->atqb.size > 0)
        card_set_greeting(card, buffer_bytes(&image->atqb));
    return card;
}

static struct card *new_card(const struct source *source, const struct image *image)
{
    switch (image->kind) {
    case IMAGE_CLASSIC:
        return new_classic(source, image);
    case IMAGE_TYPE2:
        return new_type2(source, image);
    case IMAGE_ISO15693:
        return new_iso15693(source, image);
    case IMAGE_ST25TB:
        return new_st25tb(source, image);
    case IMAGE_FELICA_LITE:
        return filled_card(source, card_kind_named("felica-lite"), image);
    case IMAGE_DESFIRE:
        return new_desfire(source, image);
    case IMAGE_ISO14443_4A:
    case IMAGE_ISO14443_4B:
        return new_processor(source, image);
    default:
        return card_new(card_kind_named("iso14443-3a"), buffer_bytes(&image->uid));
    }
}

struct card *card_from_image(const struct source *source, const struct image *image)
{
    struct card *card = new_card(source, image);
    if (card == NULL)
        return NULL;
    struct bytes greeting = buffer_bytes(image->pmm.size > 0 ? &image->pmm : &image->ats);
    if (greeting.size > 0)
        card_set_greeting(card, greeting);
    if (image->atqa.size > 0)
        card->kind.atqa = (uint16_t)(image->atqa.data[0] << 8 | image->atqa.data[1]);
    copy_if_known(&card->kind.sak, &image->sak);
    return card;
}

static void describe_identity(const struct card *card, struct image *image)
{
    put_bytes(&image->uid, card_uid(card));
    if (card->kind.technology == TECH_ISO14443A) {
        put_be16(&image->atqa, card->kind.atqa);
        put_u8(&image->sak, card->kind.sak);
    }
    if (is_classic(card)) {
        image->kind = IMAGE_CLASSIC;
    } else if (is_type2(card)) {
        const struct type2_state *state = card->state;
        image->kind = IMAGE_TYPE2;
        put_bytes(&image->version, card->kind.greeting);
        put_bytes(&image->signature, bytes_of(state->signature, sizeof state->signature));
        memcpy(image->counters, state->counters, sizeof image->counters);
    } else if (is_iso15693(card)) {
        const struct iso15693_state *state = card->state;
        image->kind = IMAGE_ISO15693;
        put_u8(&image->afi, state->afi.value);
        put_u8(&image->dsfid, state->dsfid.value);
        put_u8(&image->ic_reference, state->ic_reference);
        image->is_afi_locked = state->afi.locked;
        image->is_dsfid_locked = state->dsfid.locked;
    } else if (is_desfire(card)) {
        image->kind = IMAGE_DESFIRE;
        image->desfire = *desfire_content_of(card);
        put_bytes(&image->ats, card->kind.greeting);
    } else if (has_ndef_file(card) && card->kind.technology == TECH_ISO14443A) {
        image->kind = IMAGE_ISO14443_4A;
        put_bytes(&image->ats, card->kind.greeting);
    } else if (has_ndef_file(card) && card->kind.technology == TECH_ISO14443B) {
        image->kind = IMAGE_ISO14443_4B;
        put_bytes(&image->atqb, bytes_first(card->kind.greeting, IMAGE_ATQB_SIZE));
    } else if (card->kind.technology == TECH_FELICA) {
        image->kind = IMAGE_FELICA_LITE;
        put_bytes(&image->pmm, card->kind.greeting);
    } else if (card->kind.technology == TECH_SR && card->kind.block_size == IMAGE_PAGE_SIZE) {
        image->kind = IMAGE_ST25TB;
    }
}

struct image *image_of_card(const struct card *card)
{
    struct image *image = image_new();
    image->card_name = card->kind.name;
    describe_identity(card, image);
    image->block_size = card->kind.block_size;
    if (has_ndef_file(card)) {
        image_fill(image, 0, 0, ndef_file_message(card));
        image->block_count = (unsigned)ndef_file_message(card).size;
        return image;
    }
    image->block_count =
        image->kind == IMAGE_FELICA_LITE ? FELICA_LITE_BLOCKS : card->kind.block_count;
    for (unsigned block = 0; block < image->block_count; block++) {
        unsigned number = card_block_number(image, block);
        image->locked[block] = card->locked[number];
        for (size_t i = 0; i < image->block_size; i++)
            if (!card_unknown(card, number)[i])
                image_fill(image, block, i, bytes_of(card_block(card, number) + i, 1));
    }
    return image;
}

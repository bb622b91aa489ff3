// Keeps a storage card in step with the image in which cardfile/ reads and writes the TLVs.
#include "cardfile/ndef_area.h"
#include "tools/couplerctl/cards/access_bits.h"
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/login.h"
#include "tools/couplerctl/cards/protection.h"
#include "tools/couplerctl/dump/dump.h"
#include "tools/couplerctl/dump/key_list.h"
#include "tools/couplerctl/dump/kinds.h"
#include "tools/couplerctl/ndef/access.h"
#include "tools/couplerctl/restore/plan.h"
#include "tools/couplerctl/text/output.h"

static bool open_sector(struct tag *tag, unsigned block)
{
    return tag->image->kind != IMAGE_CLASSIC ||
           log_in_successfully(tag, block, KEY_CLASSIC_A,
                               is_mad_sector(classic_sector_of(block)) ? BYTES(MAD_KEY)
                                                                       : BYTES(NDEF_KEY));
}

static bool load(void *tag, unsigned block)
{
    return open_sector(tag, block) && tag_read_block(tag, block);
}

static bool may_store(void *card, unsigned block)
{
    struct tag *tag = card;
    if (tag->image->kind != IMAGE_CLASSIC)
        return tag->image->kind != IMAGE_TYPE2 || page_is_writable(tag, block);
    unsigned trailer = classic_trailer(block);
    if (!image_knows(tag->image, trailer, CLASSIC_ACCESS_BITS_OFFSET) && !load(tag, trailer))
        return false;
    return who_writes_data(image_block(tag->image, trailer), block) & BY_KEY_A ||
           fail("NDEF's public key may not write block %u, so nothing was written", block);
}

static bool store(void *card, unsigned block, struct bytes data)
{
    struct tag *tag = card;
    return (open_sector(tag, block) && update_binary(tag->connection, block, data)) ||
           fail(BROKEN_WRITE);
}

// An operation has reported any failure that left no error.
static bool report(const GError *error)
{
    return error != NULL && fail("%s", error->message);
}

static bool open_area(struct tag *tag, struct ndef_area *area, GError **error)
{
    struct image *image = tag->image;
    if (image->kind == IMAGE_ISO15693 && image->block_size == 0 && !measure_iso15693(tag))
        return false;
    if (image->kind == IMAGE_CLASSIC) {
        if (!log_in(tag, 0, KEY_CLASSIC_A, BYTES(MAD_KEY)) ||
            (!tag->is_logged_in && !tag_is_still_there(tag)))
            return false;
        area->is_unformatted = !tag->is_logged_in;
        if (area->is_unformatted)
            return ndef_fail(error, "this card is not formatted for NDEF");
    }
    struct ndef_memory memory = {
        .image = image, .load = load, .may_store = may_store, .store = store, .card = tag};
    return ndef_area_open(area, memory, error);
}

bool storage_read_ndef(struct tag *tag, struct ndef_content *content)
{
    g_autoptr(GError) error = NULL;
    g_auto(NdefArea) area = {0};
    image_forget(tag->image, 0, 0, IMAGE_MAX_SIZE); // what counts is the card
    if (!open_area(tag, &area, &error))
        return report(error);
    *content = (struct ndef_content){
        .message = ndef_area_read(&area, &error),
        .capacity = ndef_area_capacity(&area),
        .is_read_only = area.is_read_only,
    };
    return content->message != NULL || report(error);
}

// The whole result is made in a copy first, so a message that does not fit changes nothing.
static bool format_with(struct tag *tag, struct bytes message)
{
    g_auto(KeyList) keys = {0};
    image_forget(tag->image, 0, 0, IMAGE_MAX_SIZE);
    // A Classic that has refused the MAD's key may take no other until it is selected again.
    if (tag->image->kind == IMAGE_CLASSIC && !tag->is_logged_in && !reset_card(tag->connection))
        return false;
    if (!key_list_load(&keys, NULL, NULL) || !read_tag(tag, buffer_bytes(&keys)))
        return false;
    if (count_holes(tag->image) > 0)
        return fail("a part of this card is protected, so it was not formatted");

    g_autoptr(Image) wanted = image_copy(tag->image);
    g_autoptr(GError) error = NULL;
    g_auto(NdefArea) area = {0};
    if (!ndef_format_image(wanted, &error) ||
        !ndef_area_open(&area, (struct ndef_memory){.image = wanted}, &error) ||
        !ndef_area_write(&area, message, &error))
        return report(error);
    g_auto(Plan) plan = {0};
    unsigned header = PART_BIT(wanted->kind == IMAGE_CLASSIC ? PART_KEYS : PART_OTP);
    return plan_make(&plan, tag, wanted, PART_BIT(PART_DATA) | header) && plan_carry_out(&plan);
}

bool storage_write_ndef(struct tag *tag, struct bytes message, bool may_format)
{
    if (tag->image->kind == IMAGE_TYPE2 && !(measure_type2(tag) && read_protection(tag)))
        return false;
    progress_clear();
    g_autoptr(GError) error = NULL;
    g_auto(NdefArea) area = {0};
    if (open_area(tag, &area, &error))
        return ndef_area_write(&area, message, &error) || report(error);
    if (!area.is_unformatted)
        return report(error);
    return may_format ? format_with(tag, message)
                      : fail("%s; --initialize formats it, over what it holds", error->message);
}

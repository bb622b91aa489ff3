// Makes a plan's writes, and reads each block back.
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/frames.h"
#include "tools/couplerctl/cards/login.h"
#include "tools/couplerctl/dump/kinds.h"
#include "tools/couplerctl/restore/plan.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/progress_bar.h"

static bool judge(const struct plan *plan, struct step *step)
{
    if (!step_is_done(plan, step))
        return fail("block %u reads back other than it was written", step->block);
    step->fate = VERIFIED;
    return true;
}

static bool open_sector(struct tag *tag, const struct step *step)
{
    struct bytes trailer = image_block(tag->image, classic_trailer(step->block));
    struct bytes key = bytes_after(trailer, classic_key_offset(step->key_type));
    return log_in_successfully(tag, step->block, step->key_type,
                               bytes_first(key, CLASSIC_KEY_SIZE));
}

static bool write_step(const struct plan *plan, struct step *step)
{
    struct tag *tag = plan->tag;
    struct image *card = tag->image;
    if (card->kind == IMAGE_CLASSIC && !open_sector(tag, step))
        return false;
    struct buffer data = LOCAL_BUFFER(UINT8_MAX);
    for (size_t i = 0; i < card->block_size; i++) {
        const struct image *from =
            part_at(card, step->block, i) == step->part ? plan->wanted : card;
        put_u8(&data, image_block(from, step->block).data[i]);
    }
    bool is_written = update_binary(tag->connection, step->block, buffer_bytes(&data));
    buffer_clear(&data);
    if (!is_written)
        return false;
    step->fate = WRITTEN;
    image_forget(card, step->block, 0, card->block_size);
    if (step->part == PART_KEYS)
        return true;
    if (step->part != PART_CONFIG)
        return tag_read_block(tag, step->block) && judge(plan, step);

    // The new settings may guard their own page.
    if (!read_binary(tag->connection, step->block, card->block_size))
        return false;
    image_fill(card, step->block, 0, tag->connection->answer);
    return tag->connection->answer.size == 0 ? tag_is_still_there(tag) : judge(plan, step);
}

static bool try_new_password(const struct plan *plan)
{
    struct tag *tag = plan->tag;
    if (tag->is_in_session)
        end_session(tag->connection);
    tag->is_in_session = false;
    return reset_card(tag->connection) &&
           tag_give_password(tag, image_block(plan->wanted, plan->wanted->block_count - 2));
}

// All keys A go first, as each change of key can wear the reader.
static bool try_new_trailers(const struct plan *plan)
{
    struct tag *tag = plan->tag;
    tag->is_logged_in = false;
    for (enum key_type type = KEY_CLASSIC_A; type <= KEY_CLASSIC_B; type++) {
        size_t offset = classic_key_offset(type);
        for (unsigned i = 0; i < plan->steps->len; i++) {
            const struct step *step = plan_step(plan, i);
            if (step->fate != WRITTEN || image_knows(tag->image, step->block, offset))
                continue;
            struct bytes key = bytes_after(image_block(plan->wanted, step->block), offset);
            if (!read_sector(tag, classic_sector_start(step->block), type,
                             bytes_first(key, CLASSIC_KEY_SIZE)))
                return false;
        }
    }
    return tag_is_still_there(tag);
}

// No command reads a key, so the proof of a key is that the key works.
static bool verify_keys(const struct plan *plan)
{
    struct tag *tag = plan->tag;
    bool is_classic = tag->image->kind == IMAGE_CLASSIC;
    // A tag that has told its version has a password, and a reader that can pass one.
    if (plan_count(plan, WRITTEN) == 0 || (!is_classic && tag->image->version.size == 0))
        return true;
    bool is_tried = is_classic ? try_new_trailers(plan) : try_new_password(plan);
    for (unsigned i = 0; is_tried && i < plan->steps->len; i++)
        if (plan_step(plan, i)->fate == WRITTEN && !judge(plan, plan_step(plan, i)))
            return false;
    return is_tried;
}

static bool write_part(const struct plan *plan, enum part part, unsigned total)
{
    for (unsigned i = 0; i < plan->steps->len; i++) {
        struct step *step = plan_step(plan, i);
        if (step->part != part || step->fate != TO_WRITE)
            continue;
        progress_bar_show("Writing blocks", total - plan_count(plan, TO_WRITE), total);
        if (!write_step(plan, step))
            return false;
    }
    return part != PART_KEYS || verify_keys(plan);
}

bool plan_carry_out(struct plan *plan)
{
    unsigned total = plan_count(plan, TO_WRITE);
    for (enum part part = PART_DATA; part < PART_FIXED; part++)
        if (!write_part(plan, part, total))
            return fail("the card is known to have taken %u of %u writes; the same command makes "
                        "the rest",
                        plan_count(plan, VERIFIED), total);
    progress_clear();
    return true;
}

#include "tools/couplerctl/restore/plan.h"

#include "cardfile/type2_chip.h"
#include "tools/couplerctl/cards/access_bits.h"
#include "tools/couplerctl/cards/protection.h"
#include "tools/couplerctl/text/output.h"

struct step *plan_step(const struct plan *plan, unsigned index)
{
    return &g_array_index(plan->steps, struct step, index);
}

unsigned plan_count(const struct plan *plan, enum fate fate)
{
    unsigned count = 0;
    for (unsigned i = 0; i < plan->steps->len; i++)
        count += plan_step(plan, i)->fate == fate;
    return count;
}

static bool has_byte(const struct plan *plan, unsigned block, size_t offset)
{
    const struct image *card = plan->tag->image;
    return image_knows(card, block, offset) && image_knows(plan->wanted, block, offset) &&
           image_block(card, block).data[offset] == image_block(plan->wanted, block).data[offset];
}

bool step_is_done(const struct plan *plan, const struct step *step)
{
    const struct image *card = plan->tag->image;
    for (size_t i = 0; i < card->block_size; i++)
        if (part_at(card, step->block, i) == step->part && !has_byte(plan, step->block, i))
            return false;
    return true;
}

// Formats that cannot mark an unknown byte have zeros for a secret that was not read.
static bool lacks_secret(const struct image *wanted)
{
    for (unsigned page = 0; page < wanted->block_count; page++)
        if (is_secret_page(wanted, page) &&
            !bytes_equal(image_block(wanted, page), BYTES(0, 0, 0, 0)))
            return false;
    return true;
}

static bool is_in_dump(const struct image *wanted, unsigned block)
{
    return image_known_bytes(wanted, block, 1) == wanted->block_size &&
           !(is_secret_page(wanted, block) && lacks_secret(wanted));
}

static enum key_set who_writes_trailer(const struct plan *plan, unsigned block)
{
    struct bytes trailer = image_block(plan->tag->image, block);
    enum key_set keys = BY_EITHER_KEY;
    for (size_t i = 0; i < CLASSIC_BLOCK_SIZE; i++) {
        bool is_key = i < CLASSIC_ACCESS_BITS_OFFSET || i >= CLASSIC_KEY_B_OFFSET;
        if (!has_byte(plan, block, i))
            keys &= is_key ? who_writes_keys(trailer) : who_writes_access_bits(trailer);
    }
    return keys;
}

static bool check_classic(const struct plan *plan, struct step *step)
{
    const struct image *card = plan->tag->image;
    unsigned trailer = classic_trailer(step->block);
    unsigned sector = classic_sector_of(trailer);
    struct bytes wanted = image_block(plan->wanted, step->block);
    if (step->part == PART_KEYS && !access_bits_are_valid(wanted))
        return fail("the dump's access bits for sector %u are invalid, and would lock the sector "
                    "for good, so nothing was written",
                    sector);
    if (step->part == PART_UID && card->uid.size == 4 && bytes_xor(bytes_first(wanted, 5)) != 0)
        return fail("the dump's UID has a wrong check byte, so nothing was written");

    struct bytes rights = image_block(card, trailer);
    enum key_set writers = step->part == PART_KEYS ? who_writes_trailer(plan, trailer)
                                                   : who_writes_data(rights, step->block);
    if (writers == BY_NO_KEY)
        return fail("the card's access bits forbid this write to block %u, so nothing was written",
                    step->block);
    bool uses_key_a = writers & BY_KEY_A && image_knows(card, trailer, 0);
    step->key_type = uses_key_a ? KEY_CLASSIC_A : KEY_CLASSIC_B;
    return uses_key_a || (writers & BY_KEY_B && image_knows(card, trailer, CLASSIC_KEY_B_OFFSET)) ||
           fail("block %u needs key %c of sector %u (--keys), so nothing was written", step->block,
                writers & BY_KEY_B ? 'B' : 'A', sector);
}

static bool check_type2(const struct plan *plan, const struct step *step)
{
    const struct image *card = plan->tag->image;
    struct bytes held = image_block(card, step->block);
    struct bytes wanted = image_block(plan->wanted, step->block);
    for (size_t i = 0; i < held.size && (step->part == PART_OTP || step->part == PART_LOCKS); i++)
        if (part_at(card, step->block, i) == step->part && held.data[i] & ~wanted.data[i])
            return fail("page %u has bits that cannot be cleared, so nothing was written",
                        step->block);
    return page_is_writable(plan->tag, step->block);
}

static bool check_step(const struct plan *plan, struct step *step)
{
    const struct image *card = plan->tag->image;
    bool is_classic = card->kind == IMAGE_CLASSIC;
    if (!image_knows(card, step->block, is_classic ? CLASSIC_ACCESS_BITS_OFFSET : 0) &&
        !is_secret_page(card, step->block))
        return fail("block %u cannot be read%s, so nothing was written", step->block,
                    is_classic                  ? " without its key (--keys)"
                    : card->kind == IMAGE_TYPE2 ? " without a password (--password-file) or a key"
                                                : "");
    if (is_classic)
        return check_classic(plan, step);
    return card->kind != IMAGE_TYPE2 || check_type2(plan, step);
}

static bool fits(const struct image *wanted, const struct image *card)
{
    if (!has_known_parts(card))
        return fail("the layout of this card (%s) is unknown, so nothing was written",
                    card->card_name);
    if (wanted->kind != card->kind)
        return fail("the dump is of another kind of card than this %s", card->card_name);
    // A smaller Type 2 chip has its locks and settings where a larger chip has data.
    bool has_room = card->kind == IMAGE_TYPE2 ? wanted->block_count == card->block_count
                                              : wanted->block_count <= card->block_count;
    return (has_room && wanted->block_size == card->block_size) ||
           fail("the dump has %u blocks of %zu bytes, and this %s has %u of %zu",
                wanted->block_count, wanted->block_size, card->card_name, card->block_count,
                card->block_size);
}

// Blocks go from the last to the first. So a header comes after what it describes, and AUTH0 after
// the settings that AUTH0 would guard.
bool plan_make(struct plan *plan, struct tag *tag, const struct image *wanted, unsigned parts)
{
    *plan = (struct plan){
        .tag = tag,
        .wanted = wanted,
        .steps = g_array_new(false, false, sizeof(struct step)),
    };
    if (!fits(wanted, tag->image))
        return false;
    for (enum part part = PART_DATA; part < PART_FIXED; part++) {
        for (unsigned block = wanted->block_count; block-- > 0;) {
            struct step step = {.block = block, .part = part, .fate = TO_WRITE};
            bool is_asked_for = parts & PART_BIT(part);
            if (step_is_done(plan, &step) || (!is_asked_for && !is_in_dump(wanted, block)))
                continue;
            if (!is_asked_for)
                step.fate = LEFT_ALONE;
            else if (!is_in_dump(wanted, block))
                step.fate = NOT_IN_DUMP;
            else if (!check_step(plan, &step))
                return false;
            g_array_append_val(plan->steps, step);
        }
    }
    return true;
}

void plan_clear(struct plan *plan)
{
    g_clear_pointer(&plan->steps, g_array_unref);
}

#include "tools/couplerctl/cards/protection.h"

#include "cardfile/type2_chip.h"
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/frames.h"
#include "tools/couplerctl/text/output.h"

// Of AUTH0, the number of the first guarded page, in a chip that has a secret. Two pages of
// settings come before the secret.
static unsigned guard_page(const struct type2_chip *chip)
{
    return chip->pages - chip->secret_pages - 2;
}

static size_t guard_offset(const struct type2_chip *chip)
{
    return chip->has_password ? 3 : 0;
}

static bool try_reading(struct tag *tag, unsigned page)
{
    if (image_knows(tag->image, page, 0))
        return true;
    if (!read_binary(tag->connection, page, IMAGE_PAGE_SIZE))
        return false;
    image_fill(tag->image, page, 0, tag->connection->answer);
    if (tag->connection->answer.size == 0)
        wake_type2(tag->connection);
    return true;
}

bool read_protection(struct tag *tag)
{
    const struct type2_chip *chip = type2_chip_with(tag->image->block_count);
    return try_reading(tag, TYPE2_LOCK_PAGE) &&
           (chip == NULL || chip->lock_bits == 0 || try_reading(tag, chip->user_end)) &&
           (chip == NULL || chip->secret_pages == 0 || try_reading(tag, guard_page(chip)));
}

bool page_is_writable(const struct tag *tag, unsigned page)
{
    const struct image *image = tag->image;
    const struct type2_chip *chip = type2_chip_with(image->block_count);
    if (type2_page_is_locked(image, chip, page))
        return fail("page %u is locked for good, so nothing was written", page);
    if (chip == NULL || chip->secret_pages == 0 || tag->is_in_session ||
        !image_knows(image, guard_page(chip), 0) ||
        page < image_block(image, guard_page(chip)).data[guard_offset(chip)])
        return true;
    return fail("page %u needs the tag's %s, so nothing was written", page,
                chip->has_password ? "password (--password-file)" : "key");
}

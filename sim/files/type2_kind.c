#include "sim/files/type2_kind.h"

#include "sim/cards/kinds.h"
#include "sim/cards/type2.h"
#include "sim/core/hex_text.h"

enum {
    SUBTYPE_I2C = 0x05,
    // An Ultralight C does not show the four pages of its key.
    ULTRALIGHT_C_PAGES = 48,
    ULTRALIGHT_C_SHOWN_PAGES = 44,
};

// A dump of a tag with no GET_VERSION has zeros.
static struct bytes version_of(const struct image *image)
{
    struct bytes version = value_or_zeros(&image->version, IMAGE_VERSION_SIZE);
    return version.data[TYPE2_VENDOR_OFFSET] != 0 ? version : NO_BYTES;
}

// A dump can end before the tag's memory does.
static const struct card_kind *kind_by_version(struct bytes version, unsigned pages)
{
    const struct card_kind *kind = NULL;
    for (size_t i = 0; version.size > 0 && (kind = card_kind_at(i)) != NULL; i++)
        if (kind->behaviour == &type2_behaviour && kind->greeting.size > 0 &&
            pages <= kind->block_count &&
            kind->greeting.data[TYPE2_STORAGE_OFFSET] == version.data[TYPE2_STORAGE_OFFSET])
            break;
    return kind;
}

static const struct card_kind *kind_by_pages(unsigned pages)
{
    const struct card_kind *kind = NULL;
    for (size_t i = 0; (kind = card_kind_at(i)) != NULL; i++)
        if (kind->behaviour == &type2_behaviour &&
            kind->block_count == (pages == ULTRALIGHT_C_SHOWN_PAGES ? ULTRALIGHT_C_PAGES : pages))
            break;
    return kind;
}

bool type2_kind_of(const struct source *source, const struct image *image, struct card_kind *kind)
{
    struct bytes version = version_of(image);
    bool is_ntag = version.size > 0 && version.data[TYPE2_PRODUCT_OFFSET] == TYPE2_PRODUCT_NTAG;
    if (is_ntag && version.data[TYPE2_SUBTYPE_OFFSET] == SUBTYPE_I2C)
        return source_fail(source, 0, "an NTAG I2C is not simulated");
    const struct card_kind *found = kind_by_version(version, image->block_count);
    if (found == NULL)
        found = kind_by_pages(image->block_count);
    if (found == NULL)
        return source_fail(source, 0, "it has %u pages, as no simulated Type 2 tag has",
                           image->block_count);
    *kind = *found;
    if (version.size == 0)
        return true;

    g_autofree char *hex = hex_text(version, " ");
    if (found->greeting.size == 0)
        return source_fail(source, 0, "no simulated Type 2 tag has the version %s", hex);
    // These two have the memory of an Ultralight EV1.
    if (is_ntag && found->greeting.data[TYPE2_PRODUCT_OFFSET] == TYPE2_PRODUCT_ULTRALIGHT)
        kind->name = found == card_kind_named("ultralight-ev1-48") ? "ntag210" : "ntag212";
    kind->greeting = version;
    return true;
}

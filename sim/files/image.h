// A card's memory as a dump gives it, and the card that follows from that.
#pragma once

#include "sim/files/formats.h"

enum {
    IMAGE_MAX_SIZE = 8192,
    // What Proxmark3 puts before the pages of a Type 2 tag.
    PROXMARK_HEADER_SIZE = 56,
};

struct image {
    size_t size;
    uint8_t data[IMAGE_MAX_SIZE];
    bool unknown[IMAGE_MAX_SIZE];
};

// Adds a line's bytes, which have to be `size` many. "??" and "--" are unknown ones.
bool image_add_hex(struct image *image, const struct source *source, struct line line, size_t size);
void image_add_unknown(struct image *image, size_t size);

// The size tells the kind. An empty `uid` is taken from the memory.
struct card *classic_from_image(const struct source *source, const struct image *image,
                                struct bytes uid);
struct card *type2_from_image(const struct source *source, const struct image *image,
                              struct bytes uid, struct bytes signature);
// The same from pages that may follow Proxmark3's header.
struct card *type2_from_proxmark_image(const struct source *source, struct image *image);
void put_proxmark_header(const struct card *card, struct buffer *out);
struct card *st25tb_from_image(const struct source *source, const struct image *image,
                               struct bytes uid);
// The UID may be in either order.
struct card *iso15693_from_image(const struct source *source, const struct image *image,
                                 size_t block_size, struct bytes uid);

void append_hex(GString *out, struct bytes bytes, const char *separator);
// With `unknown` in place of each byte that is.
void append_block(GString *out, const struct card *card, unsigned block, const char *separator,
                  const char *unknown);
void put_reversed(struct buffer *out, struct bytes bytes);

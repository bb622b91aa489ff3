// A storage card's memory, as far as it could be read.
#pragma once

#include "tools/couplerctl/controls.h"

enum {
    IMAGE_MAX_BLOCKS = 2048,
    IMAGE_MAX_BLOCK_SIZE = 32,
};

enum image_kind {
    IMAGE_CLASSIC,
    IMAGE_TYPE2,
    IMAGE_ISO15693,
    IMAGE_ST25TB,
    IMAGE_OTHER,
};

struct block {
    uint8_t data[IMAGE_MAX_BLOCK_SIZE];
    bool known[IMAGE_MAX_BLOCK_SIZE];
};

typedef struct image {
    enum image_kind kind;
    const char *card_name;
    uint8_t uid[16]; // as the reader gives it
    size_t uid_size;
    size_t block_size;
    unsigned block_count;
    // Neither the card nor its kind told the count, so the first refusal was taken as the end.
    bool may_go_on;
    struct block blocks[IMAGE_MAX_BLOCKS];
} Image;

struct image *image_new(void);
void image_free(struct image *image);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Image, image_free)

void block_fill(struct block *block, size_t offset, struct bytes data);
size_t block_known_bytes(const struct block *block);
// "04 5C ?? ??". The caller frees it.
char *block_text(const struct image *image, unsigned number);
unsigned image_incomplete_blocks(const struct image *image);

// Sends READ BINARY, and leaves the data as the connection's answer, which is empty if the card
// refused. A `size` of 0 leaves it to the reader. False only if the exchange itself failed.
bool read_binary(struct connection *connection, unsigned address, size_t size);

// classic.c. `keys` holds one after the other.
unsigned classic_sector_of(unsigned block);
bool read_classic(struct connection *connection, struct bytes keys, struct image *image);

// tags.c
bool read_type2(struct connection *connection, bool is_ultralight_c, struct image *image);
bool read_iso15693(struct connection *connection, struct image *image);
bool read_st25tb(struct connection *connection, struct image *image);
bool read_other(struct connection *connection, struct image *image);

// formats.c. The caller frees both.
char *image_as_hex_view(const struct image *image);
// In the layout of Flipper Zero's .nfc files. Not for IMAGE_OTHER.
char *image_as_nfc_file(const struct image *image);

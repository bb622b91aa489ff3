// A card as a dump holds the card: identity, memory, and which bytes of the memory are known.
#pragma once

#include <glib.h>

#include "cardfile/desfire.h"
#include "support/bytes.h"

enum {
    IMAGE_MAX_BLOCKS = 8192,
    IMAGE_MAX_SIZE = 65536,
    IMAGE_PAGE_SIZE = 4, // a block of a Type 2 or ST25TB tag
    IMAGE_VERSION_SIZE = 8,
    IMAGE_SIGNATURE_SIZE = 32,
    IMAGE_COUNTERS = 3,
    IMAGE_COUNTER_SIZE = 3,
    IMAGE_ATQB_SIZE = 7,
    FELICA_LITE_BLOCKS = 28,
    FELICA_LITE_BLOCK_SIZE = 16,
};

enum image_kind {
    IMAGE_OTHER, // fits no file format
    IMAGE_CLASSIC,
    IMAGE_TYPE2,
    IMAGE_ISO15693,
    IMAGE_ST25TB,
    IMAGE_FELICA_LITE, // the blocks that exist, with no gaps between their numbers
    IMAGE_ISO14443_3A,
    // These two have blocks of one byte, which hold the NDEF message, or a block size of 0.
    IMAGE_ISO14443_4A,
    IMAGE_ISO14443_4B,
    IMAGE_DESFIRE, // has no blocks
};

typedef struct image {
    enum image_kind kind;
    const char *card_name; // for messages
    const char *comment;   // for the formats that have comments; may be NULL
    // Only the UID and the memory were read, so a file leaves out all other fields.
    bool is_memory_only;

    // The identity. A buffer is empty where the value is unknown.
    struct buffer uid;  // in the order that the bytes travel
    struct buffer atqa; // most significant byte first
    struct buffer sak;
    struct buffer ats;
    struct buffer atqb;                     // what follows the PUPI
    struct buffer version, signature;       // Type 2
    struct buffer pmm;                      // FeliCa
    struct buffer afi, dsfid, ic_reference; // ISO 15693
    bool is_afi_locked, is_dsfid_locked;
    uint8_t identity_storage[160];
    uint32_t counters[IMAGE_COUNTERS]; // Type 2

    // Keys and passwords are in the memory, where the card keeps them, and may be unknown.
    size_t block_size;
    unsigned block_count;
    uint8_t data[IMAGE_MAX_SIZE];
    bool known[IMAGE_MAX_SIZE];
    bool locked[IMAGE_MAX_BLOCKS];

    struct desfire_content desfire;
} Image;

struct image *image_new(void);
struct image *image_copy(const struct image *image);
// Wipes the image, which may hold keys.
void image_free(struct image *image);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Image, image_free)

struct bytes image_memory(const struct image *image);
struct bytes image_block(const struct image *image, unsigned block);
bool image_knows(const struct image *image, unsigned block, size_t offset);
// How many bytes are known in `count` blocks.
size_t image_known_bytes(const struct image *image, unsigned first, unsigned count);
unsigned image_incomplete_blocks(const struct image *image);
// Both change bytes from `offset` in `block` on.
void image_fill(struct image *image, unsigned block, size_t offset, struct bytes data);
void image_forget(struct image *image, unsigned block, size_t offset, size_t size);

// A counter as READ_CNT gives it, least significant byte first.
void image_set_counter(struct image *image, unsigned number, struct bytes value);
void image_put_counter(const struct image *image, unsigned number, struct buffer *out);

// A block in hex, with `unknown` in place of each unknown byte.
void append_block(GString *out, const struct image *image, unsigned block, const char *separator,
                  const char *unknown);
void append_hex(GString *out, struct bytes bytes, const char *separator);
void reverse_buffer(struct buffer *buffer);
// The value, or `size` zeros if the value is unknown. `size` is 32 at most.
struct bytes value_or_zeros(const struct buffer *value, size_t size);

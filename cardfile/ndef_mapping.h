// Which bytes of a Type 2 tag, an ISO 15693 tag or a MIFARE Classic belong to NDEF.
#pragma once

#include "cardfile/image.h"

// The image is the memory itself, or else a copy that the three operations keep in step with a
// card. An operation reports its own failure, and the functions below then leave `error` unset.
struct ndef_memory {
    struct image *image; // `block_count` is 0 while the size is unknown
    // Makes a block known in the image.
    bool (*load)(void *card, unsigned block);
    // Comes for each block that is to change, before any block does.
    bool (*may_store)(void *card, unsigned block);
    bool (*store)(void *card, unsigned block, struct bytes data);
    void *card;
};

// The bytes that hold TLVs.
typedef struct ndef_area {
    struct ndef_memory memory;
    GArray *addresses; // of unsigned, without lock bytes and reserved bytes
    bool is_unformatted;
    bool is_read_only;
    size_t start;       // of the NDEF TLV in `addresses`, or of the place for that TLV
    size_t value_start; // likewise
    size_t message_size;
} NdefArea;

bool ndef_memory_load(const struct ndef_memory *memory, unsigned block, GError **error);
// Sets `addresses` and the two flags from the capability container, or from a Classic's MAD.
bool ndef_map_area(struct ndef_area *area, GError **error);
// Gives the image of a blank tag a capability container or a MAD, and an empty message. A Classic
// gets the public keys A, and keeps its keys B.
bool ndef_format_image(struct image *image, GError **error);

// Sets the error, and returns false.
bool ndef_fail(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

// The keys A of the MAD's sectors (NXP AN10787) and of NDEF's sectors (NXP AN1305).
#define MAD_KEY 0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA5
#define NDEF_KEY 0xD3, 0xF7, 0xD3, 0xF7, 0xD3, 0xF7
bool is_mad_sector(unsigned sector);

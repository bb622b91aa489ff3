// A storage card that is held for one command. Each function reports its own failure.
#pragma once

#include "cardfile/image.h"
#include "protocol/pix.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    PASSWORD_SIZE = 4
};

struct classic_key {
    enum key_type type;
    uint8_t value[CLASSIC_KEY_SIZE];
};

typedef struct tag {
    struct connection *connection;
    struct image *image; // what is known of the card
    struct pix pix;
    bool has_told_size; // so the image's block count is no guess
    bool may_go_on;     // the size is unknown, and reading stopped at the first refusal
    bool is_in_session;

    // Of a MIFARE Classic.
    bool has_key;
    struct classic_key key; // the last that the reader was given
    bool is_logged_in;
    unsigned open_sector;
} Tag;

bool is_storage_card(const struct connection *connection);
// Learns the card's kind, name and UID. The connection stays the caller's.
bool tag_open(struct tag *tag, struct connection *connection);
void tag_close(struct tag *tag);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Tag, tag_close)
// A card that has left looks like a card that refuses, so this follows any refusal that counts.
bool tag_is_still_there(const struct tag *tag);

// PWD_AUTH of NTAG21x and Ultralight EV1. The tag may count failures, so there is one try. An
// empty password does nothing.
bool tag_give_password(struct tag *tag, struct bytes password);
// Whether the block holds a Type 2 tag's password or key, which no command reads.
bool is_secret_page(const struct image *image, unsigned block);

// Into the image. A refusal is a failure. A Classic's sector must be open.
bool tag_read_block(struct tag *tag, unsigned block);

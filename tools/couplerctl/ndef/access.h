// The NDEF message on each kind of card. Each function reports its own failure.
#pragma once

#include "tools/couplerctl/cards/tag.h"

struct ndef_content {
    GByteArray *message; // the caller's to free
    size_t capacity;
    bool is_read_only;
};

#define BROKEN_WRITE "the card has its old message, an empty message or the new one: write again"

// storage.c. With `may_format`, a card that is not formatted for NDEF is formatted.
bool storage_read_ndef(struct tag *tag, struct ndef_content *content);
bool storage_write_ndef(struct tag *tag, struct bytes message, bool may_format);

// type4.c
bool type4_read_ndef(struct connection *connection, struct ndef_content *content);
bool type4_write_ndef(struct connection *connection, struct bytes message);

// Reads a storage card's memory into an image, as far as the card allows.
#pragma once

#include "cardfile/image.h"
#include "tools/couplerctl/vendors/controls.h"

// Sends READ BINARY, and leaves the data as the connection's answer, which is empty if the card
// refused. A `size` of 0 lets the reader choose. False only if the exchange itself failed.
bool read_binary(struct connection *connection, unsigned address, size_t size);

// classic.c. `keys` holds the keys end to end.
bool read_classic(struct connection *connection, struct bytes keys, struct image *image);

// tags.c. `may_go_on` is set if the size is unknown, so that the first refusal ended the dump.
bool read_type2(struct connection *connection, bool is_ultralight_c, struct image *image);
bool read_iso15693(struct connection *connection, struct image *image, bool *may_go_on);
bool read_st25tb(struct connection *connection, struct image *image);
bool read_other(struct connection *connection, struct image *image, bool *may_go_on);

// hex_view.c
GString *image_as_hex_view(const struct image *image);

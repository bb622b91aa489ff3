// What a card says that it is, where its ATR tells only the family. A question can end a login, so
// none is put while another program is connected to the card. No function reports a failure.
#pragma once

#include "cardfile/image.h"
#include "tools/couplerctl/pcsc/connection.h"

struct product {
    const char *name; // lasts for good
    unsigned pages;   // of a Type 2 tag whose layout is known; else 0
    bool has_version; // of a Type 2 tag
    uint8_t version[IMAGE_VERSION_SIZE];
};

// Has the name from the ATR if the card tells no better one.
struct product ask_product(struct connection *connection);
// The same name, through a connection of its own. NULL for an empty slot.
const char *ask_card_name(const struct pcsc_slot *slot);

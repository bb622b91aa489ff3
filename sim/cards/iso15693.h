// ISO 15693 tags, with NXP's commands for article surveillance. The UID is kept as it travels:
// E0 last.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour iso15693_behaviour;

enum iso15693_flag {
    ISO15693_HIGH_RATE = 0x02,
    ISO15693_INVENTORY = 0x04,
    ISO15693_LONG_ADDRESS = 0x08,
    ISO15693_ADDRESSED = 0x20,
    ISO15693_OPTION = 0x40,
};

enum {
    ISO15693_GET_SYSTEM_INFORMATION = 0x2B,
    ISO15693_FIRST_CUSTOM = 0xA0, // from here on, a manufacturer's code follows the command
    ISO15693_BLOCK_LOCKED = 0x12,
};

// A byte that can be written until it is locked.
struct lockable {
    uint8_t value;
    bool locked;
};

struct iso15693_state {
    struct lockable afi;
    struct lockable dsfid;
    struct lockable alarm;
    uint8_t ic_reference;
};

bool is_iso15693(const struct card *card);

// For firmwares: a command and its parameters, without flags or UID. Returns 0 and puts the data,
// or returns the tag's error code; -1 if it stays silent.
int iso15693_command(struct card *card, struct bytes command, struct buffer *data);

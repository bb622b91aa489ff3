// FeliCa Lite, without its MAC. The UID is the IDm, and a kind's `greeting` is the PMm.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour felica_behaviour;

enum {
    FELICA_SYSTEM_CODE = 0x88B4,
    FELICA_READ_ONLY_SERVICE = 0x000B,
    FELICA_READ_WRITE_SERVICE = 0x0009,
    // One past the last block number. Most numbers below it are not in use.
    FELICA_BLOCK_LIMIT = 0xA1,
};

// The blocks that exist, in order.
extern const struct bytes felica_blocks;

bool felica_answers_system_code(uint16_t code);

// MIFARE Classic, as its data sheet has it. The cipher is left out: a key is simply compared.
#pragma once

#include "protocol/classic.h"
#include "sim/cards/card.h"

extern const struct card_behaviour classic_behaviour;

enum {
    CLASSIC_KEY_A = 0x60,
    CLASSIC_KEY_B = 0x61,
};

enum classic_operation {
    CLASSIC_DECREMENT = 0xC0,
    CLASSIC_INCREMENT = 0xC1,
    CLASSIC_RESTORE = 0xC2,
};

bool is_classic(const struct card *card);

// From now on, a wrong key makes the card refuse every key until card_reset().
void classic_halt_after_wrong_key(struct card *card);
// A failure also ends the authentication before it.
enum card_result classic_authenticate(struct card *card, unsigned block, uint8_t key_type,
                                      const uint8_t *key);
// The operation on `source`, then a transfer to `target`.
enum card_result classic_change_value(struct card *card, enum classic_operation operation,
                                      unsigned source, uint32_t amount, unsigned target);

void classic_put_value_block(struct buffer *out, uint32_t value, uint8_t address);
bool classic_parse_value_block(struct bytes block, uint32_t *value);

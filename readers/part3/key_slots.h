// Which of the application's keys is in which of the reader's few slots.
#pragma once

#include "readers/part3/request.h"

// Writes the key, unless the slot is known to have it.
uint16_t key_slot_fill(struct request *request, struct key_slot slot, const struct key *key);
// Where the login's key is, or had best go. False if there is nowhere.
bool key_slot_choose(struct request *request, const struct login *login, struct key_slot *slot);
// Whether the settings lend this non-volatile slot to volatile keys.
bool key_slot_is_lent(const struct options *options, unsigned number);

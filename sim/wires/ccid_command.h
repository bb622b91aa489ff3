// What each CCID command does to a slot.
#pragma once

#include "sim/wires/ccid_port.h"

// The reply's data lies in `data`.
struct ccid_message ccid_carry_out(struct ccid_port_slot *own, const struct ccid_message *command,
                                   struct buffer *data);
// With the slot's card status added to `status`. A NULL slot has no card.
struct ccid_message ccid_reply_to(const struct ccid_message *command,
                                  const struct sim_reader *reader, const struct sim_slot *slot,
                                  uint8_t status, uint8_t error);
void ccid_drop_chain(struct ccid_port_slot *own);

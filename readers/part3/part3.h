// PC/SC Part 3 on a contactless slot. What the reader's manual defines passes unchanged, and the
// rest is put into the reader's own commands.
#pragma once

#include "readers/coupler.h"

// After the reader has been opened.
void part3_start(struct coupler *coupler);
// Before the card is powered up or down, and after it has left.
void part3_release_card(struct coupler *coupler, unsigned slot);
void part3_meet_card(struct coupler *coupler, unsigned slot, struct bytes atr);

// False, with nothing sent, if the APDU is none of its business.
bool part3_transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                    struct buffer *response, enum outcome *outcome);

// After a command that went to the reader as it was, and may be LOAD KEYS. A status of 0 is none.
void part3_watch_load(struct coupler *coupler, struct bytes command, uint16_t status);
// For a key that reaches the reader by another command.
void part3_forget_key(struct coupler *coupler, unsigned number);

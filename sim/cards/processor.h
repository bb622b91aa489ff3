// Cards that take APDUs: a contactless one with an NFC Forum Type 4 application, and the same on
// contacts. Both have two test commands, which docs/simulated-cards.md describes.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour processor_behaviour;
// Under T=0, data that follows a command's own has to be fetched with GET RESPONSE.
extern const struct card_behaviour t0_processor_behaviour;

enum {
    NDEF_LENGTH_SIZE = 2
};

bool has_ndef_file(const struct card *card);
size_t ndef_file_capacity(const struct card *card);
// As far as the file's length field announces it.
struct bytes ndef_file_message(const struct card *card);
// False if the message does not fit.
bool ndef_file_store(struct card *card, struct bytes message);

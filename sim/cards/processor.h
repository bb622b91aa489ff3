// Cards that take APDUs: a contactless one with an NFC Forum Type 4 application, and the same on
// contacts. Both have two test commands, which docs/simulator.md describes.
#pragma once

#include "sim/cards/card.h"

extern const struct card_behaviour processor_behaviour;
// Under T=0, data that follows a command's own has to be fetched with GET RESPONSE.
extern const struct card_behaviour t0_processor_behaviour;

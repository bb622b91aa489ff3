// Which slots the text of -r means.
#pragma once

#include "tools/couplerctl/pcsc/slots.h"

struct selector {
    const char *text; // NULL means every slot
    // The text is the whole name of a reader, so it is not looked for in other names, even
    // after that reader has gone.
    bool is_own_name;
};

bool is_slot_number(const char *text);
// To be called for every slot that pcscd lists, before any slot is matched.
void selector_learn_name(struct selector *selector, const char *slot_name);
bool selector_matches(const struct selector *selector, const struct pcsc_slot *slot);
// Those of `slots` that the selector means. The slots stay with `slots`.
GPtrArray *select_slots(const GPtrArray *slots, struct selector *selector);

// Which slot -r means, or a command means without -r.
#pragma once

#include "tools/couplerctl/pcsc/slots.h"

// What makes a slot fit a command.
enum need {
    NEED_READER, // a known reader, through its contactless slot
    NEED_CARD,
    NEED_CONTACTLESS_CARD,
};

bool is_slot_number(const char *wanted);
// Every slot matches NULL.
bool slot_matches(const struct pcsc_slot *slot, const char *wanted);
// NULL, with the cause reported, unless exactly one slot fits.
struct pcsc_slot *choose_slot(const char *wanted, enum need need);

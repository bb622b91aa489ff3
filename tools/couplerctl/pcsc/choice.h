// The one slot that a command acts on.
#pragma once

#include "tools/couplerctl/pcsc/slots.h"

// What makes a slot fit a command.
enum need {
    NEED_READER, // a known reader, through its contactless slot
    NEED_CARD,   // in a SAM socket only if -r means nothing but SAM sockets
    NEED_CONTACTLESS_CARD,
};

// Takes the value of --wait: seconds, or WAIT_FOREVER. choose_slot() then waits for a card.
bool set_card_wait(const char *text);
#define WAIT_FOREVER "forever"
// When a wait that starts now ends; never, unless --wait gave seconds.
struct deadline card_wait_end(void);

// `wanted` is what -r gave, or NULL. NULL, with the cause reported, unless exactly one slot fits.
struct pcsc_slot *choose_slot(const char *wanted, enum need need);
// Says that `wanted` means none of the `slot_count` slots that pcscd lists, and returns false.
bool report_no_match(const char *wanted, unsigned slot_count);

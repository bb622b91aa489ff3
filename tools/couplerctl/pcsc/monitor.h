// Follows readers and cards as they come and go, also through a restart of pcscd.
#pragma once

#include "support/deadline.h"
#include "tools/couplerctl/pcsc/slots.h"

enum slot_event {
    EVENT_ATTACHED,
    EVENT_DETACHED,
    EVENT_UNAVAILABLE,
    EVENT_AVAILABLE,
    EVENT_INSERTED,
    EVENT_REMOVED,
};

struct watched {
    struct pcsc_slot *slot;
    bool is_wanted;
    char *outage; // as last announced
    // Of the card last seen, so that a removal can name the card. NULL where unknown.
    const char *card;
    char *uid;
    char *atr;
};

struct listener {
    // May change the other members.
    void (*take_event)(struct listener *listener, const struct watched *watched,
                       enum slot_event event);
    // Names a new card. NULL for the name in its ATR.
    const char *(*name_card)(const struct pcsc_slot *slot);
    bool has_enough;
    struct deadline end;
    unsigned cards_left; // 0 for no end
};

// Takes the value of --count, or NULL for no end.
bool listener_set_count(struct listener *listener, const char *text);
// Counts a card event against --count.
void listener_count(struct listener *listener);

// Starts with events for what is there. Runs until the listener has enough, its time is up, or the
// output fails. Ctrl-C ends the program with success.
bool monitor_slots(const char *wanted, struct listener *listener);

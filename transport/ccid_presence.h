// The shell around each slot's ccid_card: it turns CCID's messages into the machine's inputs, tells
// the link's owner of each change, and knows when the reader has to be polled. Every function needs
// the link's lock.
#pragma once

#include "transport/ccid_card.h"

enum ccid_notifications {
    CCID_NEVER_NOTIFIES,
    CCID_ALWAYS_NOTIFIES,
    // SpringCard's serial firmware may ignore the option, so it is polled until it has notified.
    CCID_MAY_NOTIFY,
};

struct ccid_presence {
    const struct link *link;
    enum ccid_notifications notifications;
    bool has_notified;
    // How often a reader that notifies is asked anyway; 0 for never.
    unsigned keep_alive_ms;
    struct deadline poll_due;
    struct ccid_card cards[LINK_MAX_SLOTS];
    unsigned changes[LINK_MAX_SLOTS];
    bool has_storage_atr[LINK_MAX_SLOTS];
};

void ccid_presence_init(struct ccid_presence *presence, const struct link *link,
                        enum ccid_notifications notifications, unsigned keep_alive_ms);

void ccid_presence_on_slot_change(struct ccid_presence *presence, struct bytes bitmap);
void ccid_presence_on_sent(struct ccid_presence *presence, unsigned slot,
                           enum card_message message);
// `data` is needed of a power-up and of a request for the UID.
void ccid_presence_on_reply(struct ccid_presence *presence, enum card_message message,
                            const struct ccid_message *reply, struct bytes data);
// After all input has been taken in. Returns when to call again.
struct deadline ccid_presence_on_time(struct ccid_presence *presence);

// The reader may have notifications that nobody has read for a while.
void ccid_presence_expect_backlog(struct ccid_presence *presence);
// A notification may have been lost, so every slot is polled soon.
void ccid_presence_doubt(struct ccid_presence *presence);
void ccid_presence_want_look(struct ccid_presence *presence, unsigned slot);
void ccid_presence_want_power_action(struct ccid_presence *presence, unsigned slot);
// Opens a question for every slot, if a poll is due.
void ccid_presence_poll_if_due(struct ccid_presence *presence);
// Returns when there is next something to ask.
struct deadline ccid_presence_plan_poll(struct ccid_presence *presence);
// Tells the owner what is known, changed or not.
void ccid_presence_report(const struct ccid_presence *presence, unsigned slot);

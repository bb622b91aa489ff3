// One CCID command and its reply, over USB or serial: sequence numbers, time extensions,
// notifications, and getting back in step.
#pragma once

#include "protocol/ccid.h"
#include "transport/link.h"

enum {
    CCID_CHOOSES_VOLTAGE = 0x0C // in dwFeatures, where either bit says so
};

struct ccid_link;

// How messages travel. All are called with the link's lock held, and none waits for a reply.
struct ccid_wire {
    // Starts to send `outbox`. ccid_on_sent() follows, now or from a later collect().
    enum outcome (*send)(struct ccid_link *ccid);
    // Takes back a message that the reader has not accepted. NULL if send() always completes.
    void (*cancel)(struct ccid_link *ccid);
    // Hands all that has come to the ccid_on_* functions. Returns when to call again at the latest.
    struct deadline (*collect)(struct ccid_link *ccid);
    // How long a message of that size travels. NULL if that is too short to count.
    unsigned (*travel_ms)(const struct ccid_link *ccid, size_t size);
};

struct ccid_call {
    struct ccid_message command;
    struct buffer *answer; // the reply's data is added to it; NULL to drop that
    struct disclosure command_shown;
    struct disclosure answer_shown;
    unsigned patience_ms;

    struct ccid_message reply; // its header only
    bool answered;
    bool card_changed; // a notification for this slot overtook the reply
    struct deadline deadline;
    struct deadline nudge_due;
    bool nudged;
};

struct ccid_slot {
    struct ccid_descriptor descriptor;
    struct ccid_call *call;
    bool present;
    bool powered;
    // The reader may still be working on a command that we gave up on.
    bool unsettled;
};

struct ccid_link {
    struct link link;
    const struct ccid_wire *wire;
    // While notifications come, or a reply does not, how often to ask anyway; 0 for never.
    unsigned keep_alive_ms;

    // Guards all that follows. It is released while waiting.
    pthread_mutex_t lock;
    pthread_cond_t progress;
    bool polling; // one thread waits on the wire, and the others on `progress`
    struct deadline collect_due;
    struct ccid_slot slots[LINK_MAX_SLOTS];
    uint8_t sequence;
    struct buffer outbox;
    const struct ccid_call *sending;
    struct deadline wire_busy_until; // a message is on its way, in either direction
    bool heard;                      // any message came since this was cleared
    bool notifies;
    struct deadline status_due;
};

// `descriptors` has an entry for each slot, or a single one for all.
bool ccid_link_init(struct ccid_link *ccid, const struct ccid_descriptor *descriptors,
                    size_t descriptor_count);
void ccid_link_destroy(struct ccid_link *ccid);

// Both need the lock. OUTCOME_OK means that a reply came, even one that reports a failure.
enum outcome ccid_call(struct ccid_link *ccid, struct ccid_call *call);
void ccid_wait_for_input(struct ccid_link *ccid, struct deadline deadline);

bool ccid_expects_reply(const struct ccid_link *ccid);
// Has the slots' status asked for soon.
void ccid_doubt_presence(struct ccid_link *ccid);
void ccid_note_card(struct ccid_link *ccid, unsigned slot, enum card_event event);

void ccid_on_sent(struct ccid_link *ccid);
void ccid_on_reply(struct ccid_link *ccid, struct bytes message);
// A refusal that names no command: it is for the one in progress.
void ccid_on_refusal(struct ccid_link *ccid, enum ccid_error error);
void ccid_on_slot_change(struct ccid_link *ccid, struct bytes bitmap);
void ccid_on_damage(struct ccid_link *ccid);
// A message is under way, which is not silence: time-outs and keep-alives wait.
void ccid_on_wire_busy(struct ccid_link *ccid, struct deadline until);

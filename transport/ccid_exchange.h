// One CCID command and its reply, over USB, serial or TCP: sequence numbers, time extensions, and
// getting back in step.
#pragma once

#include "transport/ccid_presence.h"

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
    // Frees the link too.
    void (*close)(struct ccid_link *ccid);
    // While a reply is due, how often to ask whether the reader is still there; 0 for never.
    unsigned keep_alive_ms;
    // The wire loses no message, but its peer can vanish, and may hang up on a second command while
    // a reply is due. So a resync only waits for that reply, and otherwise gives the link up.
    bool is_connection;
};

struct ccid_call {
    struct ccid_message command;
    struct buffer *answer; // the reply's data is added to it; NULL to drop that
    struct disclosure command_shown;
    struct disclosure answer_shown;
    unsigned timeout_ms; // or LINK_NO_TIMEOUT
    bool needs_card;     // the card's leaving ends the call
    bool waits_for_peer;

    struct ccid_message reply; // its header only
    size_t reply_size;         // of its data
    bool answered;
    bool was_refused; // as the reader is busy or could not read it, which tells nothing of the card
    unsigned card_changes; // in the slot, when the command was sent
    struct deadline deadline;
    uint8_t previous_sequence;
    size_t answer_start;
    bool answer_was_overrun;
    // `reply` is miscounted, and could be a second copy of the reply before it.
    bool reply_may_be_copy;
    // A keep-alive is a GetSlotStatus sent while the call waits.
    struct deadline keep_alive_due;
    bool sent_keep_alive;
    uint8_t keep_alive_sequence;
};

struct ccid_slot {
    struct ccid_descriptor descriptor;
    struct ccid_call *call;
    // The reader may still be working on a command that we gave up on.
    bool needs_resync;
};

struct ccid_link {
    struct link link;
    const struct ccid_wire *wire;

    // Guards all that follows. It is released while waiting.
    pthread_mutex_t lock;
    pthread_cond_t progress;
    bool polling; // one thread waits on the wire, and the others on `progress`
    struct deadline collect_due;
    struct ccid_slot slots[LINK_MAX_SLOTS];
    uint8_t sequence;
    uint8_t last_sent_sequence;
    uint32_t last_reply_digest;
    struct buffer outbox;
    const struct ccid_call *sending;
    struct deadline wire_busy_until; // a message is on its way, in either direction
    bool heard;                      // any message came since this was cleared
    bool left_waiting_for_peer;
    bool reply_is_owed; // to the last command
    bool is_starting;   // the reader has yet to answer its first command
    struct deadline first_notification_due;
    struct ccid_presence presence;
};

// `descriptors` has an entry for each slot, or a single one for all.
bool ccid_link_init(struct ccid_link *ccid, const struct ccid_descriptor *descriptors,
                    size_t descriptor_count, enum ccid_notifications notifications);
void ccid_link_destroy(struct ccid_link *ccid);

// These need the lock.
// Gets in step with the reader and takes in its input. A call may follow, if the lock is kept.
enum outcome ccid_await_turn(struct ccid_link *ccid, unsigned slot);
// OUTCOME_OK means that a reply came, even one that reports a failure.
enum outcome ccid_call(struct ccid_link *ccid, struct ccid_call *call);
enum outcome ccid_await_first_answer(struct ccid_link *ccid);
// So that the news of a card that was there at the open does not come in the middle of its session.
void ccid_await_first_notification(struct ccid_link *ccid);
void ccid_wait_for_input(struct ccid_link *ccid, struct deadline deadline);
bool ccid_expects_reply(const struct ccid_link *ccid);

void ccid_on_sent(struct ccid_link *ccid);
void ccid_on_reply(struct ccid_link *ccid, struct bytes message);
// A refusal that names no command: it is for the one in progress.
void ccid_on_refusal(struct ccid_link *ccid, enum ccid_error error);
void ccid_on_damage(struct ccid_link *ccid);
// A message is under way, which is not silence: time-outs and keep-alives wait.
void ccid_on_wire_busy(struct ccid_link *ccid, struct deadline until);

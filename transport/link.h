// What the four links have in common. The caller runs one operation at a time, or up to
// `parallel_slots` card operations on different slots.
#pragma once

#include <poll.h>
#include <stdatomic.h>

#include "protocol/atr.h"
#include "support/log.h"

enum {
    LINK_MAX_SLOTS = 8,
    LINK_MAX_WATCHED = 4,
    LINK_NO_TIMEOUT = 0,
};

// Whoever first knows the cause of a failure logs it; callers only pass the outcome on.
enum outcome {
    OUTCOME_OK,
    OUTCOME_NO_CARD, // it left, or another took its place
    OUTCOME_CARD_MUTE,
    OUTCOME_UNSUPPORTED,
    OUTCOME_NO_ROOM, // the caller's buffer is too small for the answer
    OUTCOME_TIMEOUT,
    OUTCOME_FAILED,
    OUTCOME_LINK_LOST,
    OUTCOME_NOT_OURS, // when opening: no reader that we drive is there
};

enum card_event {
    CARD_ABSENT,
    CARD_PRESENT, // possibly the same as before
    CARD_NEW,     // not the same as before, if there was one
};

// How far the opening of a link has come.
enum link_progress {
    LINK_SILENT,
    LINK_MISSING, // the likely places are silent, and the search of the others will be slow
    LINK_HEARD,
    LINK_COUNTED, // its slots
    LINK_OPEN,    // its identity is known
    LINK_IN_STEP, // it answers commands
};

// What can show that a slot's card is still the same one.
enum card_proof {
    PROOF_NONE,
    PROOF_UID,
    PROOF_POWER,  // the reader powers no card by itself
    PROOF_SOCKET, // a new SAM has no power, and the status of its socket tells nothing
};

// What a link is given by the reader that owns it.
struct link_owner {
    struct log *log;
    unsigned timeout_ms;
    // For a command that waits for a peer: LINK_NO_TIMEOUT unless the user has set a timeout.
    unsigned peer_timeout_ms;
    unsigned poll_interval_ms;
    // The line carries one direction at a time, as two-wire RS-485 does.
    bool is_half_duplex;
    // Ends a search for the reader at once, and any other wait at `closes_by`, which is set first.
    atomic_bool closing;
    struct deadline closes_by;
    void *context;
    // Called from inside any operation.
    void (*card_event)(void *context, unsigned slot, enum card_event event);
    // Asks for a call to events() sooner than the last one said.
    void (*wake)(void *context);
    // `slot_count` comes with LINK_COUNTED. NULL if nobody waits.
    void (*progress)(void *context, enum link_progress progress, unsigned slot_count);
};

// Printable ASCII, empty where the reader does not say.
struct link_identity {
    char vendor[64];
    char product[64];
    char serial_number[64];
    char port[256];   // a serial port or a host as it was named, or a USB port path such as "1-2.4"
    uint16_t version; // major and minor
    // From a USB-style descriptor that came over another link.
    uint16_t vendor_id;
    uint16_t product_id;
    uint16_t usb_vendor;
    uint16_t usb_product;
    unsigned usb_interface;
    uint32_t channel_id; // as PC/SC codes it; 0 if there is none
};

struct link_limits {
    size_t max_message_data;
    bool extended_apdus;
    bool powers_cards_itself;
};

// A command, the buffer for its answer, and how much of each a trace may show.
struct exchange {
    struct bytes command;
    struct buffer *answer;
    struct disclosure command_shown;
    struct disclosure answer_shown;
    bool needs_no_card;  // an APDU that the reader answers by itself
    bool waits_for_peer; // the reader stays silent until another NFC device comes
    bool is_prompt;      // the reader answers at once, so the user's `timeout` is not waited for
};

// Where a reader strays from CCID.
struct link_quirks {
    // The reply to a command of more than one USB packet may have an earlier bSeq.
    bool miscounts_long_commands;
    // GetSlotStatus takes up to a second while there is no card.
    bool status_is_slow;
    // With no card in the field, a power-up succeeds with the ATR 3B 00.
    bool gives_atr_of_empty_field;
    // It may be set to put off its first answer by up to 25.5 s.
    bool may_start_slowly;
};

struct link {
    const struct link_ops *ops;
    const struct link_owner *owner;
    struct link_identity identity;
    unsigned slot_count;
    bool needs_slot_count; // from the vendor's own command
    // Unread notifications stay in the reader, and come one by one.
    bool keeps_notifications;
    unsigned parallel_slots;
    struct link_limits limits[LINK_MAX_SLOTS];
    enum card_proof proofs[LINK_MAX_SLOTS]; // set by the link's owner
    struct link_quirks quirks;
    // events() is due when one of these is ready.
    struct pollfd watched[LINK_MAX_WATCHED];
    nfds_t watched_count;
    // Only closing and opening again helps.
    atomic_bool lost;
};

struct link_ops {
    // Waits for the reader's first answer. NULL if opening the link has had that.
    enum outcome (*start)(struct link *link);
    // The answer comes as a card event.
    enum outcome (*status)(struct link *link, unsigned slot);
    enum outcome (*power_on)(struct link *link, unsigned slot, struct buffer *atr);
    enum outcome (*power_off)(struct link *link, unsigned slot);
    // NULL if the link has no such step.
    enum outcome (*set_protocol)(struct link *link, unsigned slot, const struct atr *atr,
                                 unsigned protocol);
    enum outcome (*transmit)(struct link *link, unsigned slot, const struct exchange *exchange);
    enum outcome (*escape)(struct link *link, unsigned slot, const struct exchange *exchange);
    // To the highest baud rate up to this one that works. NULL if the rate is fixed.
    void (*raise_speed)(struct link *link, unsigned baud);
    // Takes in what the reader has sent, and polls it if that is due. Returns when to call again.
    struct deadline (*events)(struct link *link);
    // For a reader that keeps notifications: the host's process has been stopped for a while.
    void (*resume)(struct link *link);
    void (*close)(struct link *link);
};

// For the driver's own questions, which hold no secret.
struct exchange public_exchange(struct bytes command, struct buffer *answer);

void link_report(const struct link *link, unsigned slot, enum card_event event);
void link_wake_owner(const struct link *link);
void link_note_progress(const struct link_owner *owner, enum link_progress progress,
                        unsigned slot_count);
// For opening. False if the deadline came first, or the owner is closing.
bool link_await(const struct link_owner *owner, struct pollfd watched, struct deadline deadline);
void link_pause(const struct link_owner *owner, unsigned ms);
// A wait for the reader ends by this, to look whether the owner is closing.
struct deadline link_next_look(struct deadline deadline);
// Gives the link up if the owner can wait no longer.
bool link_is_lost(struct link *link);
bool link_is_sam(const struct link *link, unsigned slot);
// Returns OUTCOME_LINK_LOST.
enum outcome link_lose(struct link *link);
// Both log the failure and return its outcome.
enum outcome link_timed_out(const struct link *link, unsigned waited_ms);
enum outcome link_too_long(const struct link *link, size_t size, size_t limit);
// calloc() that logs a failure.
void *link_allocate(struct log *log, size_t size);

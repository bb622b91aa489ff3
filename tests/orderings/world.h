// One slot with all that acts on it: a reader, the driver's real state machines, and a host. Every
// field is a byte or is made of whole words, so that equal worlds have equal bytes.
#pragma once

#include "ifdhandler/pcscd/stale_command.h"
#include "ifdhandler/pcscd/view.h"
#include "transport/ccid_card.h"

enum {
    // The world's clock stands still, and a tick brings every deadline closer.
    TICK_MS = 250,
    MOST_NOTIFICATIONS = 5,
    APPLICATIONS = 2,
    ANY_NUMBER = UINT8_MAX, // of calls or looks
};

#define NOW ((struct deadline){1})

enum host_kind {
    HOST_PCSCD,
    HOST_POLLS, // on one thread, while another may wait or ask as it likes
    HOST_WAITS, // on one thread, which then has another ask
};

enum call {
    CALL_CONNECT = 1 << 0,
    CALL_CONNECT_DIRECTLY = 1 << 1,
    CALL_TRANSMIT = 1 << 2,
    CALL_RESET = 1 << 3,
    CALL_LEAVE = 1 << 4,
    CALL_UNPOWER = 1 << 5,
};

// What can happen in an exploration, and how often.
struct scenario {
    const char *name;
    enum card_proof proof;
    uint8_t random_cards; // a bit for each card that makes its UID up
    bool starts_with_card;

    uint8_t card_moves;
    uint8_t suspensions; // of the host; the start counts as one
    uint8_t lost;        // notifications
    uint8_t repeated;
    uint8_t others; // notifications for another slot
    uint8_t mute_power_ups;
    uint8_t refused_uids;
    uint8_t looks;
    bool powers_cards_itself;
    bool says_inactive_on_success;
    // No message and no notification takes any time, which leaves the room to the host's threads.
    bool is_instant;
    // No notification takes more than a tick, and cards move only when all have come or while the
    // host is suspended. No good session may end then.
    bool is_orderly;
    // The same, and cards come only to a quiet, empty slot. The driver may ask nothing then.
    bool is_steady;

    enum host_kind host;
    // The host's threads take no time, which leaves the room to the reader.
    bool host_is_instant;
    uint8_t calls[APPLICATIONS];
    uint8_t kinds_of_call[APPLICATIONS];
    bool uses_t0;
    uint8_t time_outs; // of the wait function
    bool host_may_be_late;
    bool calls_take_no_time; // though anything else may happen in the middle of one
};

// The orderings that no driver can win. docs/reliability.md lists them under the same titles.
enum limit {
    NO_LIMIT,
    LIMIT_SELF_POWERED,
    LIMIT_RESET,
    LIMIT_FIRST_UID,
    LIMIT_LOST,
    LIMIT_SESSION_ENDS,
    LIMIT_HELD_UP,
    LIMIT_FIRST_T0_COMMAND,
    LIMIT_LATE_WRITE,
    LIMIT_SLOW_HOST,
    LIMIT_COUNT,
};

// Cards are numbered from 1, and none comes twice.
struct reader_model {
    uint8_t card;
    uint8_t cards_so_far;
    bool is_powered;
    bool powered_itself;
    bool has_second_uid; // of a card that makes one up at each power-up
    uint8_t notifications[MOST_NOTIFICATIONS];
    uint8_t notification_count;
    uint8_t ticks_waited; // by the first of them
    struct reply {
        bool is_due;
        uint8_t message;
        uint8_t status;
        bool failed;
        uint8_t card;
        uint8_t uid;
    } reply;
};

enum operation {
    NO_OPERATION,
    OPERATION_QUESTIONS, // the monitor's
    OPERATION_POWER_UP,
    OPERATION_POWER_DOWN,
    OPERATION_TRANSMIT,
};

enum result {
    RESULT_PENDING,
    RESULT_OK,
    RESULT_FAILED,
    RESULT_NO_CARD,
};

// What the shells around the machines keep.
struct driver_model {
    uint8_t operation;
    uint8_t phase;
    uint8_t result;
    bool card_has_changed;
    uint8_t card;    // that the operation is meant for, or whose ATR it got
    uint8_t limit;   // that excuses the command if it reaches another card
    bool is_powered; // for the host
    bool protocol_is_t0;
    bool is_suspended;
    bool has_started;
};

struct thread {
    uint8_t step;
    uint8_t step_after_power;
    uint8_t power_action;
    uint8_t result;
    uint8_t calls_left;
    uint8_t handle;
    uint8_t handle_event;
    uint8_t card; // that its connection is to
    uint8_t atr_card;
    bool is_known_as_t0;
    bool saw_removal;
    bool was_held_up;
    bool may_be_writing; // as far as the driver can know
};

struct host_model {
    struct thread threads[1 + APPLICATIONS];
    bool follows_card; // the event thread's own state
    bool shows_card;
    bool shows_power;
    uint8_t protocol;
    uint8_t power_state;
    uint8_t atr_card;
    uint8_t slot_lock; // the holder's number plus 1
    uint8_t power_lock;
    bool woke_for_news;
    bool has_polled;
    bool must_ask;
};

// What only the judge knows.
struct truth {
    uint8_t reported_card; // in the reader when the link last said that one came
    uint8_t session_card;  // the first whose ATR the host got since then, or is about to get
    bool has_session;
    bool change_is_told; // a notification from after that power-up has come
    uint8_t announced_card;
    uint8_t excuse; // a limit that has hidden the present swap
    bool has_lost_news;
    bool look_is_owed;
    bool host_was_late;
    bool awaits_connection; // none has been made since a card left
    bool t0_card_has_left;  // and a connection to it may be open
    bool stop_is_unanswered;
};

struct budget {
    uint8_t card_moves, suspensions, lost, repeated, others, mute_power_ups, refused_uids, looks,
        time_outs;
};

struct world {
    struct ccid_card link;
    struct host_view host_view;
    struct pcscd_view pcscd_view;
    struct stale_commands stale;
    struct reader_model reader;
    struct driver_model driver;
    struct host_model host;
    struct truth truth;
    struct budget left;
};

extern const struct scenario *scenario;

static inline void spend(uint8_t *left)
{
    if (*left != ANY_NUMBER)
        (*left)--;
}

// explorer.c: each gives a copy of the world to make the move in. An own move is one that will be
// made, and a chance move one that may.
struct world *own_move(const struct world *world, const char *actor, const char *what);
struct world *chance_move(const struct world *world, const char *actor, const char *what);
bool has_own_move(void);
// For the move in hand, where its outcome tells what it was.
void name_move(const char *what);
// The move in hand breaks a rule, unless the limit excuses that.
void break_rule(const char *rule, enum limit limit);

// reader.c
void reader_start_with_card(struct world *world);
void reader_moves(const struct world *world);
void reader_take_message(struct world *world, enum card_message message);
enum ccid_card_status reader_status(const struct world *world);
bool reader_lets_time_pass(const struct world *world);

// driver.c
void driver_moves(const struct world *world);
void driver_take_notification(struct world *world, struct card_input input);
void driver_pass_time(struct world *world);
bool driver_shows_card(const struct world *world);
bool driver_note(struct world *world, enum host_event event, uintptr_t thread);
bool driver_ends_wait(const struct world *world);
// Each of these needs the slot to be free, and the result is in `driver` when it is done.
void driver_power(struct world *world, enum operation operation);
// False if the command is refused as stale.
bool driver_transmit(struct world *world, uint8_t card, bool is_t1, enum limit limit);
enum result driver_take_result(struct world *world);
bool driver_set_protocol(struct world *world, bool is_t0);

// pcscd.c and other_hosts.c
struct host_kind_model {
    void (*moves)(const struct world *world);
    bool (*lets_time_pass)(const struct world *world);
    void (*pass_time)(struct world *world);
    // Whether no call is under way.
    bool (*is_idle)(const struct world *world);
    // Whether the driver has a reason to hold a change back.
    bool (*may_lag)(const struct world *world);
};

extern const struct host_kind_model pcscd_model;
extern const struct host_kind_model other_host_model;

// rules.c
void world_start(struct world *world);
void world_moves(const struct world *world);
bool world_is_idle(const struct world *world);
void world_pass_time(struct world *world);
void judge_any_world(const struct world *world);
// For a world with no own move.
void judge_idle_world(const struct world *world);
void judge_world_at_rest(const struct world *world);

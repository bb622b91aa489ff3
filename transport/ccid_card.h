// What a CCID link knows of the card in one slot: a state machine with no I/O, lock or clock.
//
// A notification has no date. A reader keeps those that no host has read, and hands them over one
// by one, so at times there is a backlog. Outside one, a notification is believed. Within one, it
// stops every command until the reader has shown that the card is the same; if it cannot, the
// session ends. So a wrong guess about the backlog can cost a session, but never misdirects a
// command. tests/orderings tries every ordering.
#pragma once

#include "protocol/ccid.h"
#include "transport/link.h"

struct card_uid {
    uint8_t size;  // 0 if it is unknown
    bool is_fixed; // it outlasts a reset, which a random one does not
    uint8_t bytes[10];
};

enum card_power {
    NO_CARD,
    CARD_WITHHELD,  // until the backlog is over, as an old notification would end its session
    CARD_UNTOUCHED, // no session has begun with it
    CARD_POWERED,
    CARD_UNPOWERED, // or mute
};

// What has to be asked of the reader before the next command. A check follows a notification.
enum card_question {
    NO_QUESTION,
    ASK_STATUS,
    ASK_STATUS_THEN_UID,
    ASK_UID,
    CHECK_ARRIVAL,
    CHECK_REMOVAL,
    CHECK_POWER_ON,
    CHECK_UID,
    CHECK_POWER_OFF,
};

struct ccid_card {
    struct deadline backlog_ends;
    enum card_power power;
    enum card_question question;
    struct card_uid uid;
    bool reply_is_overtaken; // by a notification, which may be the newer of the two
};

enum card_message {
    MESSAGE_STATUS,
    MESSAGE_POWER_ON,
    MESSAGE_POWER_OFF,
    MESSAGE_UID,
    MESSAGE_APDU,
};

struct card_input {
    enum {
        TIME_PASSED,
        BACKLOG_EXPECTED,
        ARRIVAL_NOTIFIED,
        REMOVAL_NOTIFIED,
        OTHER_SLOT_NOTIFIED,
        LOOK_WANTED,
        POWER_ACTION_WANTED,
        MESSAGE_SENT,
        MESSAGE_ANSWERED,
    } event;
    enum card_message message;
    // Of the answer.
    enum ccid_card_status status;
    bool failed;
    struct card_uid uid;
};

enum card_change {
    NO_CHANGE,
    CARD_LEFT,
    CARD_CAME, // in place of any card before
};

enum card_change ccid_card_step(struct ccid_card *card, enum card_proof proof,
                                const struct card_input *input, struct deadline now);

// The message that asks the open question.
enum card_message ccid_card_question(const struct ccid_card *card);
// When TIME_PASSED will change something.
struct deadline ccid_card_next_step(const struct ccid_card *card);

#include "transport/ccid_card.h"

enum {
    // An ACR122U hands its backlog over in steps of 30 ms. USB's bInterval and a SpringCore's
    // register 02BE allow 255 ms.
    QUIET_MS = 500,
};

struct step {
    struct ccid_card *card;
    enum card_proof proof;
    struct deadline now;
};

static bool has_backlog(struct step step)
{
    return step.now.ns < step.card->backlog_ends.ns;
}

static void expect_backlog(struct step step)
{
    step.card->backlog_ends = deadline_plus_ms(step.now, QUIET_MS);
}

static enum card_change start_anew(struct ccid_card *card, enum card_power power)
{
    card->power = power;
    card->question = NO_QUESTION;
    card->uid = (struct card_uid){0};
    return power == CARD_UNTOUCHED ? CARD_CAME : CARD_LEFT;
}

// The change is known from a reply, so its notification may be yet to come.
static enum card_change find_another(struct step step)
{
    expect_backlog(step);
    return start_anew(step.card, step.proof == PROOF_NONE ? CARD_WITHHELD : CARD_UNTOUCHED);
}

static enum card_change find_none(struct ccid_card *card)
{
    card->question = NO_QUESTION;
    return card->power == NO_CARD ? NO_CHANGE : start_anew(card, NO_CARD);
}

static enum card_change take_notification(struct step step, bool is_arrival)
{
    struct ccid_card *card = step.card;
    if (!has_backlog(step)) {
        card->reply_is_overtaken = true;
        return start_anew(card, is_arrival ? CARD_UNTOUCHED : NO_CARD);
    }
    expect_backlog(step);
    if (step.proof == PROOF_SOCKET)
        return NO_CHANGE;
    card->reply_is_overtaken = true;
    // An empty ACR122U takes a second over its status, so it is not asked for what is known.
    if (is_arrival || card->power != NO_CARD)
        card->question = is_arrival ? CHECK_ARRIVAL : CHECK_REMOVAL;
    return NO_CHANGE;
}

// The reader has a card, and a notification has said that it may be another.
static enum card_change check_card(struct step step)
{
    struct ccid_card *card = step.card;
    if (card->uid.size > 0)
        card->question = card->power == CARD_POWERED ? CHECK_UID : CHECK_POWER_ON;
    else if (card->power == CARD_UNPOWERED || step.proof != PROOF_POWER)
        return find_another(step);
    return NO_CHANGE;
}

static enum card_change take_status(struct step step)
{
    struct ccid_card *card = step.card;
    enum card_question asked = card->question;
    card->question = NO_QUESTION;
    if (card->power == NO_CARD)
        return find_another(step);
    if (card->power != CARD_POWERED && card->power != CARD_UNPOWERED)
        return NO_CHANGE;
    if (asked == CHECK_ARRIVAL || asked == CHECK_REMOVAL)
        return check_card(step);
    if (asked == ASK_STATUS_THEN_UID && step.proof == PROOF_UID)
        card->question = ASK_UID;
    return NO_CHANGE;
}

static enum card_change take_uid(struct step step, const struct card_uid *uid)
{
    struct ccid_card *card = step.card;
    bool is_equal =
        bytes_equal(bytes_of(uid->bytes, uid->size), bytes_of(card->uid.bytes, card->uid.size));
    bool must_be_equal = card->question == CHECK_UID || (card->uid.is_fixed && uid->size > 0) ||
                         (uid->is_fixed && card->uid.size > 0);
    if (must_be_equal && !is_equal)
        return find_another(step);

    card->uid = *uid;
    card->question = card->power == CARD_UNPOWERED ? CHECK_POWER_OFF : NO_QUESTION;
    if (card->power == CARD_UNTOUCHED)
        card->power = CARD_POWERED;
    return NO_CHANGE;
}

// A session begins only once the UID is known, if that may be needed.
static void take_power_on(struct step step, bool failed)
{
    struct ccid_card *card = step.card;
    if (card->question == CHECK_POWER_ON) {
        card->question = CHECK_UID;
        return;
    }
    if (failed) {
        card->power = CARD_UNPOWERED;
        return;
    }
    if (step.proof == PROOF_UID && (card->uid.size > 0 || has_backlog(step)))
        card->question = ASK_UID;
    if (card->question == NO_QUESTION || card->power == CARD_UNPOWERED)
        card->power = CARD_POWERED;
}

static enum card_change take_reply(struct step step, const struct card_input *reply)
{
    struct ccid_card *card = step.card;
    if (card->reply_is_overtaken)
        return NO_CHANGE;
    if (reply->status == CCID_CARD_ABSENT)
        return find_none(card);
    // The card that we powered did not switch itself off.
    if (reply->status == CCID_CARD_INACTIVE && card->power == CARD_POWERED &&
        (reply->message == MESSAGE_STATUS || reply->failed))
        return find_another(step);

    if (reply->message == MESSAGE_STATUS)
        return take_status(step);
    if (reply->message == MESSAGE_UID)
        return take_uid(step, &reply->uid);
    if (reply->message == MESSAGE_POWER_ON)
        take_power_on(step, reply->failed);
    if (reply->message == MESSAGE_POWER_OFF)
        card->question = NO_QUESTION;
    return NO_CHANGE;
}

static enum card_change pass_time(struct step step)
{
    if (step.now.ns < ccid_card_next_step(step.card).ns)
        return NO_CHANGE;
    // A long command has kept a removal from being checked, and the last notification is true.
    return start_anew(step.card, step.card->question == CHECK_REMOVAL ? NO_CARD : CARD_UNTOUCHED);
}

enum card_change ccid_card_step(struct ccid_card *card, enum card_proof proof,
                                const struct card_input *input, struct deadline now)
{
    struct step step = {card, proof, now};
    switch (input->event) {
    case TIME_PASSED:
        return pass_time(step);
    case BACKLOG_EXPECTED:
        expect_backlog(step);
        break;
    case ARRIVAL_NOTIFIED:
    case REMOVAL_NOTIFIED:
        return take_notification(step, input->event == ARRIVAL_NOTIFIED);
    case OTHER_SLOT_NOTIFIED:
        if (has_backlog(step))
            expect_backlog(step);
        break;
    case LOOK_WANTED:
        if (card->question == NO_QUESTION)
            card->question = ASK_STATUS;
        break;
    case POWER_ACTION_WANTED:
        // A power action would hide a swap whose notification is still to come.
        if (card->question <= ASK_STATUS && card->power == CARD_POWERED && proof != PROOF_SOCKET)
            card->question = ASK_STATUS_THEN_UID;
        break;
    case MESSAGE_SENT:
        card->reply_is_overtaken = false;
        if (card->power == CARD_POWERED &&
            (input->message == MESSAGE_POWER_ON || input->message == MESSAGE_POWER_OFF))
            card->power = CARD_UNPOWERED;
        break;
    case MESSAGE_ANSWERED:
        return take_reply(step, input);
    }
    return NO_CHANGE;
}

enum card_message ccid_card_question(const struct ccid_card *card)
{
    static const enum card_message messages[] = {
        [ASK_STATUS] = MESSAGE_STATUS,    [ASK_STATUS_THEN_UID] = MESSAGE_STATUS,
        [ASK_UID] = MESSAGE_UID,          [CHECK_ARRIVAL] = MESSAGE_STATUS,
        [CHECK_REMOVAL] = MESSAGE_STATUS, [CHECK_POWER_ON] = MESSAGE_POWER_ON,
        [CHECK_UID] = MESSAGE_UID,        [CHECK_POWER_OFF] = MESSAGE_POWER_OFF,
    };
    return messages[card->question];
}

struct deadline ccid_card_next_step(const struct ccid_card *card)
{
    bool waits = card->question == CHECK_REMOVAL || card->power == CARD_WITHHELD;
    return waits ? card->backlog_ends : DEADLINE_NEVER;
}

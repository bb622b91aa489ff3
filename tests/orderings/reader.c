// A CCID reader and its cards, by CCID 1.1 and the public logs in tests/data/reader-logs.
#include <string.h>

#include "tests/orderings/world.h"

enum notification {
    OF_REMOVAL = 1,
    OF_ARRIVAL,
    OF_OTHER_SLOT,
    // It was made after the session's card was first powered.
    IS_NEWS = 0x80,
};

enum ccid_card_status reader_status(const struct world *world)
{
    if (world->reader.card == 0)
        return CCID_CARD_ABSENT;
    return world->reader.is_powered ? CCID_CARD_ACTIVE : CCID_CARD_INACTIVE;
}

static void deliver(struct world *world, uint8_t notification)
{
    static const struct card_input inputs[] = {
        [OF_REMOVAL] = {.event = REMOVAL_NOTIFIED},
        [OF_ARRIVAL] = {.event = ARRIVAL_NOTIFIED},
        [OF_OTHER_SLOT] = {.event = OTHER_SLOT_NOTIFIED},
    };
    world->truth.change_is_told |= (notification & IS_NEWS) != 0;
    world->reader.ticks_waited = 0;
    driver_take_notification(world, inputs[notification & ~IS_NEWS]);
}

static uint8_t dequeue(struct reader_model *reader)
{
    uint8_t first = reader->notifications[0];
    memmove(reader->notifications, reader->notifications + 1, MOST_NOTIFICATIONS - 1);
    reader->notifications[MOST_NOTIFICATIONS - 1] = 0;
    reader->notification_count--;
    return first;
}

static void notify(struct world *world, uint8_t notification)
{
    if (scenario->is_instant)
        deliver(world, notification);
    else
        world->reader.notifications[world->reader.notification_count++] = notification;
}

static void move_card(const struct world *world, bool leaves_one, bool tears, const char *what)
{
    struct world *next = chance_move(world, "the user", what);
    struct reader_model *reader = &next->reader;
    next->left.card_moves--;
    reader->card = leaves_one ? ++reader->cards_so_far : 0;
    reader->is_powered = reader->powered_itself = reader->has_second_uid = false;
    if (tears)
        reader->reply = (struct reply){true, reader->reply.message, (uint8_t)reader_status(next),
                                       .failed = reader->reply.message != MESSAGE_STATUS};
    // A SAM socket has no switch.
    if (scenario->proof != PROOF_SOCKET)
        notify(next, (leaves_one ? OF_ARRIVAL : OF_REMOVAL) | IS_NEWS);
}

// CCID has a reader announce every card when it is configured.
void reader_start_with_card(struct world *world)
{
    world->reader.card = ++world->reader.cards_so_far;
    notify(world, OF_ARRIVAL);
}

static bool is_quiet(const struct world *world)
{
    return world->reader.notification_count == 0 && world->link.backlog_ends.ns <= NOW.ns &&
           world->driver.has_started && world->link.question == NO_QUESTION;
}

static void user_moves(const struct world *world)
{
    const struct reader_model *reader = &world->reader;
    if (world->left.card_moves == 0 || reader->notification_count == MOST_NOTIFICATIONS ||
        (scenario->is_orderly && reader->notification_count > 0 && !world->driver.is_suspended) ||
        (scenario->is_steady && !is_quiet(world)))
        return;
    bool may_swap = reader->card != 0 && !scenario->is_steady;
    if (reader->card == 0)
        move_card(world, true, false, "presents a new card");
    else
        move_card(world, false, false, "takes the card away");
    if (may_swap)
        move_card(world, true, false, "swaps the card for another, with no gap");
    if (reader->reply.is_due && reader->card != 0)
        move_card(world, false, true, "takes the card away in mid-message");
    if (reader->reply.is_due && may_swap)
        move_card(world, true, true, "swaps the card for another in mid-message");
}

static void notification_moves(const struct world *world)
{
    const struct reader_model *reader = &world->reader;
    struct world *next = NULL;
    if (world->left.others > 0 && reader->notification_count < MOST_NOTIFICATIONS - 2 &&
        (reader->notification_count == 0 || world->driver.is_suspended)) {
        next = chance_move(world, "the reader", "makes a notification for another slot");
        next->left.others--;
        notify(next, OF_OTHER_SLOT);
    }
    if (reader->notification_count == 0 || world->driver.is_suspended)
        return;

    static const char *const deliveries[] = {
        [OF_REMOVAL] = "delivers the notification of a removal",
        [OF_ARRIVAL] = "delivers the notification of an arrival",
        [OF_OTHER_SLOT] = "delivers the notification for another slot",
    };
    next = own_move(world, "the reader", deliveries[reader->notifications[0] & ~IS_NEWS]);
    deliver(next, dequeue(&next->reader));
    if (world->left.repeated > 0) {
        next = chance_move(world, "the reader", "delivers its next notification, and keeps a copy");
        next->left.repeated--;
        deliver(next, reader->notifications[0]);
    }
    if (world->left.lost > 0) {
        next = chance_move(world, "the reader", "loses its next notification");
        next->left.lost--;
        next->truth.has_lost_news = true;
        dequeue(&next->reader);
    }
}

static void reply_moves(const struct world *world)
{
    const struct reply *reply = &world->reader.reply;
    if (!reply->is_due || reply->failed)
        return;
    if (reply->message == MESSAGE_POWER_ON && world->left.mute_power_ups > 0 &&
        reply->card == world->reader.card) {
        struct world *next = chance_move(world, "the card", "misses that power-up");
        next->left.mute_power_ups--;
        next->reader.is_powered = false;
        next->reader.reply =
            (struct reply){true, MESSAGE_POWER_ON, CCID_CARD_INACTIVE, .failed = true};
    }
    if (reply->message == MESSAGE_UID && world->left.refused_uids > 0) {
        struct world *next = chance_move(world, "the reader", "refuses to tell the UID");
        next->left.refused_uids--;
        next->reader.reply.uid = 0;
        if (reply->card != world->truth.session_card && !world->truth.change_is_told)
            next->truth.excuse = LIMIT_RESET;
    }
}

void reader_moves(const struct world *world)
{
    user_moves(world);
    notification_moves(world);
    reply_moves(world);
    const struct reader_model *reader = &world->reader;
    if (scenario->powers_cards_itself && reader->card != 0 && !reader->is_powered &&
        reader->card != world->truth.session_card) {
        struct world *next = chance_move(world, "the reader", "powers the new card by itself");
        next->reader.is_powered = next->reader.powered_itself = true;
    }
}

static bool has_fixed_uid(uint8_t card)
{
    return scenario->proof == PROOF_UID && !(scenario->random_cards >> card & 1);
}

static void power_card(struct world *world)
{
    struct reader_model *reader = &world->reader;
    struct truth *truth = &world->truth;
    reader->is_powered = true;
    reader->powered_itself = false;
    reader->has_second_uid ^= scenario->proof == PROOF_UID && !has_fixed_uid(reader->card);
    if (!truth->has_session) {
        truth->session_card = reader->card;
        truth->change_is_told = false;
        truth->excuse = NO_LIMIT;
        for (size_t i = 0; i < MOST_NOTIFICATIONS; i++)
            reader->notifications[i] &= (uint8_t)~IS_NEWS;
    }
    bool uids_tell = (has_fixed_uid(reader->card) || has_fixed_uid(truth->session_card)) &&
                     world->left.refused_uids == scenario->refused_uids;
    if (reader->card != truth->session_card && !truth->change_is_told && !uids_tell)
        truth->excuse = LIMIT_RESET;
}

static uint8_t tell_uid(struct world *world)
{
    const struct reader_model *reader = &world->reader;
    struct truth *truth = &world->truth;
    if (scenario->proof != PROOF_UID)
        break_rule("only a contactless slot is asked for a UID", NO_LIMIT);
    // Before a reset there is a first chance to ask. After it there would be none.
    bool is_first_chance =
        world->link.uid.size == 0 &&
        (reader->powered_itself || world->left.mute_power_ups < scenario->mute_power_ups);
    if (reader->card != truth->session_card && !truth->change_is_told && is_first_chance)
        truth->excuse = LIMIT_FIRST_UID;
    return (uint8_t)(reader->card << 2 | reader->has_second_uid << 1 | has_fixed_uid(reader->card));
}

static void run_command(struct world *world)
{
    const struct truth *truth = &world->truth;
    uint8_t meant = world->driver.card;
    if (meant == 0 || meant == world->reader.card)
        return;
    enum limit limit = world->driver.limit != NO_LIMIT ? world->driver.limit : truth->excuse;
    if (limit == NO_LIMIT && world->reader.powered_itself && !truth->change_is_told)
        limit = LIMIT_SELF_POWERED;
    break_rule("no command reaches another card", limit);
}

// The reader acts at once, and its reply takes time.
void reader_take_message(struct world *world, enum card_message message)
{
    struct reader_model *reader = &world->reader;
    struct reply reply = {.is_due = true, .message = (uint8_t)message, .card = reader->card};
    bool needs_power = message == MESSAGE_UID || message == MESSAGE_APDU;
    reply.failed =
        (message == MESSAGE_POWER_ON && reader->card == 0) || (needs_power && !reader->is_powered);
    if (message == MESSAGE_POWER_OFF)
        reader->is_powered = false;
    else if (message == MESSAGE_POWER_ON && !reply.failed)
        power_card(world);
    else if (message == MESSAGE_UID && !reply.failed)
        reply.uid = tell_uid(world);
    else if (message == MESSAGE_APDU && !reply.failed)
        run_command(world);

    reply.status = (uint8_t)reader_status(world);
    if (needs_power && !reply.failed && scenario->says_inactive_on_success)
        reply.status = CCID_CARD_INACTIVE;
    if (message == MESSAGE_STATUS && scenario->proof == PROOF_SOCKET &&
        world->link.power != NO_CARD)
        reply.status = CCID_CARD_ABSENT;
    reader->reply = reply;
}

bool reader_lets_time_pass(const struct world *world)
{
    return !scenario->is_orderly || world->driver.is_suspended || world->reader.ticks_waited == 0;
}

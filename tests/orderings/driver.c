// The driver's real machines, inside a model of their shells: transport/ccid_commands.c and
// ifdhandler/slot.c. The lockstep sweep and the tests under pcscd run the real shells.
#include "tests/orderings/world.h"

enum phase {
    BEFORE_MESSAGE,
    IN_MESSAGE,
    AFTER_MESSAGE,
};

static bool is_pcscd(void)
{
    return scenario->host == HOST_PCSCD;
}

bool driver_shows_card(const struct world *world)
{
    return is_pcscd() ? pcscd_view_shows_card(&world->pcscd_view)
                      : host_view_shows_card(&world->host_view, NOW);
}

bool driver_note(struct world *world, enum host_event event, uintptr_t thread)
{
    return is_pcscd() ? pcscd_view_step(&world->pcscd_view, event, thread, NOW)
                      : host_view_step(&world->host_view, event, NOW);
}

bool driver_ends_wait(const struct world *world)
{
    struct deadline ends = is_pcscd() ? pcscd_view_wait_ends(&world->pcscd_view)
                                      : host_view_wait_ends(&world->host_view);
    return ends.ns <= NOW.ns;
}

static bool holds_card(const struct world *world)
{
    return world->pcscd_view.card_is_in || world->host_view.card_is_in;
}

static void report(struct world *world, enum card_change change)
{
    struct truth *truth = &world->truth;
    if (truth->reported_card != 0 && truth->reported_card == world->reader.card)
        break_rule("no good session ends", scenario->is_orderly ? NO_LIMIT : LIMIT_SESSION_ENDS);
    if (holds_card(world)) {
        driver_note(world, CARD_REMOVED, EVENT_THREAD);
        if (is_pcscd())
            stale_commands_step(&world->stale, ITS_CARD_LEFT, false);
        truth->awaits_connection = true;
        truth->t0_card_has_left = scenario->uses_t0;
    }
    if (change == CARD_CAME)
        driver_note(world, CARD_INSERTED, EVENT_THREAD);
    world->driver.is_powered = world->driver.protocol_is_t0 = false;
    world->driver.card_has_changed = world->driver.operation > OPERATION_QUESTIONS;
    // A card that the last notification does not speak of is not the one that is reported.
    bool is_named = world->reader.notification_count == 0 || world->link.backlog_ends.ns > NOW.ns;
    truth->reported_card = change == CARD_CAME && is_named ? world->reader.card : 0;
    truth->session_card = 0;
    truth->look_is_owed = false;
    truth->has_session = false;
    truth->excuse = NO_LIMIT;
}

static void step(struct world *world, struct card_input input)
{
    bool was_empty = world->link.power == NO_CARD;
    bool was_sure = world->link.question == NO_QUESTION;
    enum card_change change = ccid_card_step(&world->link, scenario->proof, &input, NOW);
    if (input.event == REMOVAL_NOTIFIED && was_empty && was_sure &&
        world->link.question != NO_QUESTION)
        break_rule("an empty slot is not asked about a removal", NO_LIMIT);
    // The shell takes any change that a reply brings for a lost notification.
    if (change != NO_CHANGE && was_empty && world->link.power == NO_CARD &&
        input.event == MESSAGE_ANSWERED)
        break_rule("a look at an empty slot is no news", NO_LIMIT);
    if (change != NO_CHANGE)
        report(world, change);
}

void driver_take_notification(struct world *world, struct card_input input)
{
    step(world, input);
}

static void bring_closer(struct deadline *deadline)
{
    deadline->ns -= deadline_plus_ms(DEADLINE_NOW, TICK_MS).ns;
    if (deadline->ns <= NOW.ns)
        *deadline = DEADLINE_NOW;
}

void driver_pass_time(struct world *world)
{
    bring_closer(&world->link.backlog_ends);
    bring_closer(&world->host_view.hidden_until);
    for (size_t i = 0; i < APPLICATIONS; i++) {
        struct pending_write *write = &world->pcscd_view.writes[i];
        bring_closer(&write->present_by);
        bring_closer(&write->absent_by);
    }
    if (!world->driver.is_suspended)
        step(world, (struct card_input){.event = TIME_PASSED});
}

static void send(struct world *world, enum card_message message)
{
    step(world, (struct card_input){.event = MESSAGE_SENT, .message = message});
    reader_take_message(world, message);
    world->truth.look_is_owed = false;
}

static void finish(struct world *world, enum result result)
{
    struct driver_model *driver = &world->driver;
    if (result != RESULT_OK && scenario->is_orderly && scenario->mute_power_ups == 0 &&
        !driver->card_has_changed && world->truth.reported_card == world->reader.card &&
        world->left.card_moves == scenario->card_moves)
        break_rule("a card that stays gets its commands", NO_LIMIT);
    if (driver->operation == OPERATION_POWER_UP) {
        driver->is_powered = result == RESULT_OK;
        driver->protocol_is_t0 = false;
        if (result != RESULT_NO_CARD && !world->truth.has_session)
            world->truth.announced_card = result == RESULT_OK ? driver->card : world->reader.card;
        world->truth.has_session |= result == RESULT_OK;
    }
    driver->result = (uint8_t)result;
    driver->phase = BEFORE_MESSAGE;
}

// A reply that contradicts the link makes up for a lost notification.
static bool shows_change(const struct world *world, const struct reply *reply)
{
    enum card_power power = world->link.power;
    if (reply->status != reader_status(world) || reply->card != world->reader.card)
        return false;
    if (reply->status == CCID_CARD_ABSENT)
        return true;
    return (reply->message == MESSAGE_STATUS && power == NO_CARD) ||
           (reply->status == CCID_CARD_INACTIVE && power == CARD_POWERED);
}

static void take_reply(struct world *world)
{
    struct driver_model *driver = &world->driver;
    struct reply reply = world->reader.reply;
    world->reader.reply = (struct reply){0};
    if (scenario->lost > 0 && scenario->repeated == 0 && !world->link.reply_is_overtaken &&
        shows_change(world, &reply))
        world->truth.has_lost_news = false;
    step(world, (struct card_input){MESSAGE_ANSWERED,
                                    reply.message,
                                    reply.status,
                                    reply.failed,
                                    {reply.uid != 0, reply.uid & 1, {reply.uid}}});
    if (reply.message == MESSAGE_STATUS && reply.status != CCID_CARD_ABSENT &&
        !world->link.reply_is_overtaken && scenario->proof != PROOF_NONE && !holds_card(world))
        break_rule("a card that can be told from others shows at once", NO_LIMIT);
    if (driver->operation == OPERATION_QUESTIONS)
        driver->operation = NO_OPERATION;
    if (driver->phase != IN_MESSAGE)
        return;

    bool has_no_card = driver->card_has_changed || reply.status == CCID_CARD_ABSENT;
    if (driver->operation == OPERATION_POWER_UP)
        driver->card = reply.card;
    if (driver->operation == OPERATION_POWER_UP
            ? !reply.failed || world->link.reply_is_overtaken
            : driver->operation == OPERATION_TRANSMIT && reply.failed)
        driver->phase = AFTER_MESSAGE;
    else if (reply.failed)
        finish(world, has_no_card ? RESULT_NO_CARD : RESULT_FAILED);
    else
        finish(world, RESULT_OK);
}

static const char *go_on(struct world *world)
{
    static const char *const questions[] = {
        [MESSAGE_STATUS] = "asks for the status",
        [MESSAGE_POWER_ON] = "powers the card up to ask for its UID",
        [MESSAGE_POWER_OFF] = "powers the card down again",
        [MESSAGE_UID] = "asks for the UID",
    };
    struct driver_model *driver = &world->driver;
    bool is_powered = world->link.power == CARD_POWERED;
    bool is_reset = world->truth.has_session && (driver->operation == OPERATION_POWER_UP ||
                                                 driver->operation == OPERATION_POWER_DOWN);
    if (world->link.question != NO_QUESTION) {
        enum card_message message = ccid_card_question(&world->link);
        if (scenario->is_steady && world->left.card_moves < scenario->card_moves && !is_reset)
            break_rule("a steady tap takes two messages", NO_LIMIT);
        send(world, message);
        return questions[message];
    }

    bool is_after = driver->phase == AFTER_MESSAGE;
    bool is_transmit = driver->operation == OPERATION_TRANSMIT;
    if (driver->card_has_changed || (is_transmit && !is_powered) ||
        (is_after && world->link.power == NO_CARD)) {
        finish(world, RESULT_NO_CARD);
        return "finds that the card has gone";
    }
    if (is_after && (is_transmit || is_powered)) {
        finish(world, is_transmit ? RESULT_FAILED : RESULT_OK);
        return "is done";
    }
    driver->phase = IN_MESSAGE;
    bool is_power_up = driver->operation == OPERATION_POWER_UP;
    send(world, is_transmit ? MESSAGE_APDU : is_power_up ? MESSAGE_POWER_ON : MESSAGE_POWER_OFF);
    return is_transmit   ? "sends the command"
           : is_power_up ? "powers the card up"
                         : "powers the card down";
}

static bool is_at_work(const struct world *world)
{
    return world->driver.operation != NO_OPERATION && world->driver.result == RESULT_PENDING;
}

static void work_at_once(struct world *world)
{
    for (unsigned i = 0; scenario->is_instant && is_at_work(world); i++) {
        if (world->reader.reply.is_due)
            take_reply(world);
        else
            go_on(world);
        if (i == UINT8_MAX) {
            break_rule("nothing spins", NO_LIMIT);
            return;
        }
    }
}

static void suspension_moves(const struct world *world)
{
    struct world *next = NULL;
    if (world->driver.is_suspended) {
        next = own_move(world, "the host", world->driver.has_started ? "resumes" : "starts");
        next->driver.is_suspended = false;
        next->reader.ticks_waited = 0;
        step(next, (struct card_input){.event = BACKLOG_EXPECTED});
        if (!next->driver.has_started)
            step(next, (struct card_input){.event = LOOK_WANTED});
        next->driver.has_started = true;
    } else if (world->left.suspensions > 0 && world->driver.operation == NO_OPERATION &&
               world_is_idle(world)) {
        next = chance_move(world, "the host", "is suspended");
        next->left.suspensions--;
        next->driver.is_suspended = true;
    }
}

void driver_moves(const struct world *world)
{
    suspension_moves(world);
    if (world->driver.is_suspended)
        return;
    bool is_free = world->driver.operation == NO_OPERATION;
    if (world->reader.reply.is_due) {
        take_reply(own_move(world, "the driver", "gets the reply"));
    } else if (is_at_work(world) || (is_free && world->link.question != NO_QUESTION)) {
        struct world *next = own_move(world, "the driver", NULL);
        if (is_free)
            next->driver.operation = OPERATION_QUESTIONS;
        name_move(go_on(next));
        work_at_once(next);
    }
    if (is_free && world->left.looks > 0) {
        struct world *next = chance_move(world, "the driver", "is to look at the slot");
        spend(&next->left.looks);
        next->truth.look_is_owed = scenario->lost > 0;
        step(next, (struct card_input){.event = LOOK_WANTED});
    }
}

static void begin(struct world *world, enum operation operation, enum result result)
{
    world->driver.operation = (uint8_t)operation;
    world->driver.result = (uint8_t)result;
    if (result == RESULT_PENDING && operation != OPERATION_TRANSMIT)
        step(world, (struct card_input){.event = POWER_ACTION_WANTED});
    work_at_once(world);
}

void driver_power(struct world *world, enum operation operation)
{
    struct driver_model *driver = &world->driver;
    bool was_powered = driver->is_powered;
    if (operation == OPERATION_POWER_UP) {
        begin(world, operation, driver_shows_card(world) ? RESULT_PENDING : RESULT_NO_CARD);
        return;
    }
    driver->is_powered = driver->protocol_is_t0 = false;
    begin(world, operation, was_powered ? RESULT_PENDING : RESULT_OK);
}

bool driver_transmit(struct world *world, uint8_t card, bool is_t1, enum limit limit)
{
    struct driver_model *driver = &world->driver;
    enum result result = RESULT_PENDING;
    bool is_stale = driver_shows_card(world) && stale_commands_include(&world->stale, is_t1);
    if (is_stale || !driver_shows_card(world))
        result = RESULT_NO_CARD;
    else if (!driver->is_powered)
        result = RESULT_FAILED;
    else if (driver->protocol_is_t0)
        stale_commands_step(&world->stale, SENT_WITH_T0, driver_shows_card(world));
    driver->card = card;
    driver->limit = (uint8_t)limit;
    begin(world, OPERATION_TRANSMIT, result);
    return !is_stale;
}

enum result driver_take_result(struct world *world)
{
    struct driver_model *driver = &world->driver;
    enum result result = driver->result;
    driver->operation = NO_OPERATION;
    driver->result = RESULT_PENDING;
    driver->card_has_changed = false;
    driver->card = driver->limit = 0;
    return result;
}

bool driver_set_protocol(struct world *world, bool is_t0)
{
    if (!driver_shows_card(world) || !world->driver.is_powered)
        return false;
    world->driver.protocol_is_t0 = is_t0;
    return true;
}

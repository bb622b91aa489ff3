// pcscd's event thread and two applications' threads, step by step as in eventhandler.c, winscard.c
// and ifdwrapper.c of pcsc-lite 1.9.9 to 2.5.2.
#include "tests/orderings/world.h"

enum step {
    BETWEEN_CALLS, // or, for the event thread, at the top of its loop
    // IFDPowerICC()
    POWER_ASKS,
    POWER_CALLS,
    POWER_RUNS,

    WRITES_REMOVAL,
    WRITES_INSERTION,
    BEGINS_WAIT,
    WAITS,
    MAY_POWER_DOWN,
    WRITES_POWER_DOWN,

    CONNECT_WRITES,
    RESET_WRITES,
    UNPOWER_WRITES,
    TRANSMIT_WRITES,
    SETS_PROTOCOL,
    NOTES_PROTOCOL,
    TAKES_HANDLE,
    TRANSMIT_CALLS,
    TRANSMIT_RUNS,
    DROPS_HANDLE,
    STOPS_WAIT,
};

enum {
    UNPOWERED,
    POWERED,
    GRACE_PERIOD,
    IN_USE,
};

enum {
    NO_HANDLE,
    TO_CARD,
    DIRECT,
};

enum {
    NO_EVENT,
    REMOVED,
    RESET,
};

enum {
    FOUND_NO_CARD = RESULT_NO_CARD + 1 // by the question before a power action
};

static const char *const actors[] = {"the event thread", "application 1", "application 2"};

static struct world *step_of(const struct world *world, unsigned number, const char *what)
{
    return own_move(world, actors[number], what);
}

static bool note_call(struct world *world, unsigned number, enum host_event event)
{
    world->host.threads[number].may_be_writing =
        number != EVENT_THREAD && event != OTHER_CALL_DONE && event != WAIT_STOPPED;
    return driver_note(world, event, number);
}

static void begin_power(struct thread *thread, enum operation action, enum step after)
{
    thread->step = POWER_ASKS;
    thread->power_action = (uint8_t)action;
    thread->step_after_power = (uint8_t)after;
}

static void end_power(struct thread *thread)
{
    thread->step = thread->step_after_power;
    thread->step_after_power = thread->power_action = 0;
}

static bool can_call_reader(const struct world *world)
{
    return world->host.slot_lock == 0 && world->driver.operation == NO_OPERATION;
}

static void call_power(struct world *world, unsigned number)
{
    struct thread *thread = &world->host.threads[number];
    if (number == EVENT_THREAD && world->host.woke_for_news && world->driver.is_powered &&
        thread->power_action == OPERATION_POWER_DOWN && scenario->calls[0] == 0)
        break_rule("no needless wake-up powers a card down", NO_LIMIT);
    world->host.slot_lock = (uint8_t)(number + 1);
    thread->step = POWER_RUNS;
    driver_power(world, thread->power_action);
}

static bool power_moves(const struct world *world, unsigned number)
{
    enum step step = world->host.threads[number].step;
    struct world *next = NULL;
    if (step == POWER_ASKS && world->host.slot_lock == 0) {
        next = step_of(world, number, "asks for presence before a power action, and finds a card");
        struct thread *thread = &next->host.threads[number];
        thread->step = POWER_CALLS;
        if (!note_call(next, number, PRESENCE_ASKED)) {
            name_move("asks for presence before a power action, and finds no card");
            thread->result = FOUND_NO_CARD;
            end_power(thread);
        }
    } else if (step == POWER_CALLS && can_call_reader(world)) {
        call_power(step_of(world, number, "calls IFDHPowerICC"), number);
    } else if (step == POWER_RUNS && world->driver.result != RESULT_PENDING) {
        next = step_of(world, number, "returns from IFDHPowerICC");
        struct thread *thread = &next->host.threads[number];
        thread->atr_card = world->driver.result == RESULT_OK ? world->driver.card : 0;
        thread->result = (uint8_t)driver_take_result(next);
        note_call(next, number, POWER_ACTION_DONE);
        next->host.slot_lock = 0;
        end_power(thread);
    }
    return step >= POWER_ASKS && step <= POWER_RUNS;
}

static void mark_handles(struct host_model *host, uint8_t event)
{
    for (struct thread *thread = host->threads + 1; thread <= host->threads + APPLICATIONS;
         thread++) {
        if (thread->handle != NO_HANDLE)
            thread->handle_event = event;
        thread->saw_removal |= event == REMOVED && thread->handle != NO_HANDLE;
        thread->was_held_up |= event == REMOVED && thread->step != BETWEEN_CALLS;
    }
}

static void write_state(struct host_model *host, struct thread *thread, bool shows_card)
{
    host->shows_card = shows_card;
    host->shows_power = thread->result == RESULT_OK && thread->atr_card != 0;
    host->atr_card = thread->atr_card;
    host->protocol = 0;
    thread->result = thread->atr_card = 0;
}

static void look(struct world *world)
{
    struct thread *thread = &world->host.threads[EVENT_THREAD];
    bool present = note_call(world, EVENT_THREAD, PRESENCE_ASKED);
    name_move(present ? "asks for presence, and finds a card"
                      : "asks for presence, and finds no card");
    world->host.woke_for_news = false;
    if (present == world->host.follows_card)
        thread->step = BEGINS_WAIT;
    else if (present)
        begin_power(thread, OPERATION_POWER_UP, WRITES_INSERTION);
    else
        thread->step = WRITES_REMOVAL;
}

static void write_change(struct world *world, bool is_insertion)
{
    struct host_model *host = &world->host;
    struct thread *thread = &host->threads[EVENT_THREAD];
    if (is_insertion)
        host->power_state = thread->result == RESULT_OK ? POWERED : UNPOWERED;
    else
        mark_handles(host, REMOVED);
    write_state(host, thread, is_insertion);
    host->follows_card = is_insertion;
    thread->step = BEGINS_WAIT;
}

static void end_wait(struct world *world, bool is_for_news)
{
    note_call(world, EVENT_THREAD, WAIT_ENDED);
    world->truth.stop_is_unanswered = false;
    world->host.woke_for_news = is_for_news && scenario->calls[0] == 0;
    world->host.threads[EVENT_THREAD].step = MAY_POWER_DOWN;
}

static void follow_wait(struct host_model *host)
{
    struct thread *thread = &host->threads[EVENT_THREAD];
    thread->step = BETWEEN_CALLS;
    if (host->power_state == POWERED) {
        host->power_lock = 1 + EVENT_THREAD;
        begin_power(thread, OPERATION_POWER_DOWN, WRITES_POWER_DOWN);
    } else if (host->power_state == GRACE_PERIOD) {
        host->power_state = POWERED;
    }
}

static void event_thread_moves(const struct world *world)
{
    enum step step = world->host.threads[EVENT_THREAD].step;
    bool power_lock_is_free = world->host.power_lock == 0;
    struct world *next = NULL;
    if (step == BETWEEN_CALLS && world->host.slot_lock == 0) {
        look(step_of(world, EVENT_THREAD, NULL));
    } else if (step == WRITES_REMOVAL) {
        write_change(step_of(world, EVENT_THREAD, "marks the handles, and writes \"absent\""),
                     false);
    } else if (step == WRITES_INSERTION) {
        write_change(step_of(world, EVENT_THREAD, "writes \"present\""), true);
    } else if (step == BEGINS_WAIT && power_lock_is_free) {
        next = step_of(world, EVENT_THREAD, "enters the wait function");
        note_call(next, EVENT_THREAD, WAIT_BEGUN);
        next->host.threads[EVENT_THREAD].step = WAITS;
    } else if (step == WAITS && driver_ends_wait(world)) {
        end_wait(step_of(world, EVENT_THREAD, "wakes"), true);
    } else if (step == WAITS && world->left.time_outs > 0) {
        next = chance_move(world, actors[EVENT_THREAD], "comes to the end of its wait");
        next->left.time_outs--;
        end_wait(next, false);
    } else if (step == MAY_POWER_DOWN && power_lock_is_free) {
        follow_wait(&step_of(world, EVENT_THREAD, "looks whether a card is unused")->host);
    } else if (step == WRITES_POWER_DOWN) {
        struct host_model *host = &step_of(world, EVENT_THREAD, "notes the power-down")->host;
        host->power_state = UNPOWERED;
        host->protocol = host->power_lock = 0;
        host->threads[EVENT_THREAD] = (struct thread){0};
    }
}

static struct world *begin_call(const struct world *world, unsigned number, enum call call,
                                const char *what)
{
    if (!(scenario->kinds_of_call[number - 1] & call))
        return NULL;
    struct world *next = chance_move(world, actors[number], what);
    spend(&next->host.threads[number].calls_left);
    return next;
}

static void connect_moves(const struct world *world, unsigned number)
{
    struct world *next = begin_call(world, number, CALL_CONNECT_DIRECTLY, "connects directly");
    if (next != NULL)
        next->host.threads[number].handle = DIRECT;
    if (!world->host.shows_card || world->host.power_lock != 0 ||
        (next = begin_call(world, number, CALL_CONNECT, "connects")) == NULL)
        return;
    struct thread *thread = &next->host.threads[number];
    next->host.power_lock = (uint8_t)(number + 1);
    thread->step = CONNECT_WRITES;
    if (world->host.power_state == UNPOWERED)
        begin_power(thread, OPERATION_POWER_UP, CONNECT_WRITES);
}

static void connection_moves(const struct world *world, unsigned number)
{
    const struct host_model *host = &world->host;
    const struct thread *thread = &host->threads[number];
    struct world *next = NULL;
    bool may_transmit = thread->handle_event == NO_EVENT && host->shows_card &&
                        (host->protocol != 0) == (thread->handle == TO_CARD);
    if (may_transmit && (next = begin_call(world, number, CALL_TRANSMIT,
                                           "passes the checks of SCardTransmit")) != NULL)
        next->host.threads[number].step = TRANSMIT_CALLS;
    if (thread->handle == TO_CARD &&
        (next = begin_call(world, number, CALL_RESET, "reconnects with a reset")) != NULL) {
        mark_handles(&next->host, RESET);
        begin_power(&next->host.threads[number], OPERATION_POWER_UP, RESET_WRITES);
    }
    if ((next = begin_call(world, number, CALL_LEAVE, "disconnects")) != NULL)
        next->host.threads[number].step = DROPS_HANDLE;
    if ((next = begin_call(world, number, CALL_UNPOWER, "disconnects with a power-down")) != NULL) {
        mark_handles(&next->host, RESET);
        begin_power(&next->host.threads[number], OPERATION_POWER_DOWN, UNPOWER_WRITES);
    }
}

static void end_call(struct thread *thread)
{
    thread->step = BETWEEN_CALLS;
    thread->result = thread->atr_card = 0;
    if (thread->handle == NO_HANDLE)
        *thread = (struct thread){.calls_left = thread->calls_left,
                                  .may_be_writing = thread->may_be_writing};
}

static void write_after_connect(struct host_model *host, struct thread *thread)
{
    uint8_t protocol = host->protocol;
    if (thread->result == RESULT_OK)
        write_state(host, thread, true);
    host->protocol = protocol;
    host->power_lock = 0;
    thread->card = host->atr_card;
    thread->step = SETS_PROTOCOL;
    if (host->shows_power)
        host->power_state = IN_USE;
    else
        end_call(thread);
}

// SCardReconnect rightly takes a card that pcscd has announced.
static void write_after_reset(struct host_model *host, struct thread *thread)
{
    bool succeeded = thread->result == RESULT_OK;
    if (succeeded && thread->saw_removal)
        thread->card = thread->atr_card;
    thread->saw_removal &= !succeeded;
    write_state(host, thread, thread->result != FOUND_NO_CARD);
    thread->step = succeeded ? SETS_PROTOCOL : BETWEEN_CALLS;
}

static void write_after_call(struct world *world, unsigned number)
{
    struct host_model *host = &world->host;
    struct thread *thread = &host->threads[number];
    if (thread->step == CONNECT_WRITES) {
        write_after_connect(host, thread);
    } else if (thread->step == RESET_WRITES) {
        write_after_reset(host, thread);
    } else if (thread->step == UNPOWER_WRITES) {
        host->power_state = UNPOWERED;
        write_state(host, thread, thread->result != FOUND_NO_CARD);
        thread->step = DROPS_HANDLE;
    } else {
        write_state(host, thread, false);
        end_call(thread);
    }
}

static void set_protocol(struct world *world, unsigned number)
{
    struct thread *thread = &world->host.threads[number];
    thread->step = TAKES_HANDLE;
    if (world->host.protocol != 0)
        return;
    if (driver_set_protocol(world, scenario->uses_t0)) {
        thread->step = NOTES_PROTOCOL;
        world->host.slot_lock = (uint8_t)(number + 1);
    } else {
        note_call(world, number, OTHER_CALL_DONE);
        end_call(thread);
    }
}

static void note_protocol(struct world *world, unsigned number)
{
    stale_commands_step(&world->stale, scenario->uses_t0 ? CONNECTED_WITH_T0 : CONNECTED_WITH_T1,
                        driver_shows_card(world));
    world->truth.t0_card_has_left = scenario->uses_t0 && !driver_shows_card(world);
    world->truth.awaits_connection &= !driver_shows_card(world);
    note_call(world, number, OTHER_CALL_DONE);
    world->host.threads[number].is_known_as_t0 = scenario->uses_t0;
    world->host.protocol = 1;
    world->host.slot_lock = 0;
    world->host.threads[number].step = TAKES_HANDLE;
}

static void call_transmit(struct world *world, unsigned number)
{
    struct thread *thread = &world->host.threads[number];
    bool is_t1 = thread->handle == TO_CARD && !scenario->uses_t0;
    enum limit limit = NO_LIMIT;
    if (thread->was_held_up && !world->truth.awaits_connection)
        limit = LIMIT_HELD_UP;
    else if (thread->was_held_up && !is_t1 && !thread->is_known_as_t0)
        limit = LIMIT_FIRST_T0_COMMAND;
    world->host.slot_lock = (uint8_t)(number + 1);
    thread->step = TRANSMIT_RUNS;
    thread->is_known_as_t0 |= world->driver.protocol_is_t0 && driver_shows_card(world);
    bool may_be_stale =
        thread->handle == TO_CARD ? thread->was_held_up : world->truth.t0_card_has_left;
    if (!driver_transmit(world, thread->card, is_t1, limit) && !may_be_stale)
        break_rule("no good command is refused", NO_LIMIT);
}

static void return_from_transmit(struct world *world, unsigned number)
{
    struct thread *thread = &world->host.threads[number];
    bool is_absent = driver_take_result(world) == RESULT_NO_CARD && !driver_shows_card(world);
    note_call(world, number, is_absent ? TOLD_OF_NO_CARD : OTHER_CALL_DONE);
    world->host.slot_lock = 0;
    thread->step = is_absent ? TRANSMIT_WRITES : BETWEEN_CALLS;
}

static void drop_handle(struct host_model *host, unsigned number)
{
    struct thread *thread = &host->threads[number];
    thread->handle = NO_HANDLE;
    end_call(thread);
    if (host->threads[1].handle != NO_HANDLE || host->threads[2].handle != NO_HANDLE)
        return;
    if (host->power_state != UNPOWERED)
        host->power_state = GRACE_PERIOD;
    thread->step = STOPS_WAIT;
}

static bool is_writing(const struct thread *thread)
{
    return thread->step >= CONNECT_WRITES && thread->step <= TRANSMIT_WRITES;
}

static void application_moves(const struct world *world, unsigned number)
{
    const struct thread *thread = &world->host.threads[number];
    struct world *next = NULL;
    if (thread->step == BETWEEN_CALLS && thread->calls_left > 0) {
        (thread->handle == NO_HANDLE ? connect_moves : connection_moves)(world, number);
    } else if (is_writing(thread)) {
        write_after_call(step_of(world, number, "writes the slot's state"), number);
    } else if (thread->step == SETS_PROTOCOL && can_call_reader(world)) {
        set_protocol(step_of(world, number, "sets the protocol, unless the card has one"), number);
    } else if (thread->step == NOTES_PROTOCOL) {
        note_protocol(step_of(world, number, "returns from IFDHSetProtocolParameters"), number);
    } else if (thread->step == TAKES_HANDLE) {
        struct thread *own = &step_of(world, number, "gets its handle")->host.threads[number];
        own->handle = TO_CARD;
        own->handle_event = NO_EVENT;
        end_call(own);
    } else if (thread->step == TRANSMIT_CALLS && can_call_reader(world)) {
        call_transmit(step_of(world, number, "calls IFDHTransmitToICC"), number);
    } else if (thread->step == TRANSMIT_RUNS && world->driver.result != RESULT_PENDING) {
        return_from_transmit(step_of(world, number, "returns from IFDHTransmitToICC"), number);
    } else if (thread->step == DROPS_HANDLE && world->host.power_lock == 0) {
        drop_handle(&step_of(world, number, "drops its handle")->host, number);
    } else if (thread->step == STOPS_WAIT) {
        next = step_of(world, number, "stops the wait");
        stale_commands_step(&next->stale, LAST_CONNECTION_CLOSED, driver_shows_card(next));
        next->truth.t0_card_has_left = false;
        next->host.threads[1].is_known_as_t0 = next->host.threads[2].is_known_as_t0 = false;
        next->truth.stop_is_unanswered = true;
        note_call(next, number, WAIT_STOPPED);
        next->host.threads[number].step = BETWEEN_CALLS;
    }
}

static void moves(const struct world *world)
{
    if (!power_moves(world, EVENT_THREAD))
        event_thread_moves(world);
    for (unsigned number = 1; number <= APPLICATIONS; number++)
        if (!power_moves(world, number))
            application_moves(world, number);
}

static bool has_writer(const struct world *world)
{
    return is_writing(&world->host.threads[1]) || is_writing(&world->host.threads[2]);
}

static bool lets_time_pass(const struct world *world)
{
    return scenario->host_may_be_late || !has_writer(world);
}

static void pass_time(struct world *world)
{
    world->truth.host_was_late |= has_writer(world);
    for (unsigned number = 1; number <= APPLICATIONS; number++)
        world->host.threads[number].may_be_writing = false;
}

static bool is_idle(const struct world *world)
{
    const struct thread *threads = world->host.threads;
    return threads[EVENT_THREAD].step == WAITS && threads[1].step == BETWEEN_CALLS &&
           threads[2].step == BETWEEN_CALLS;
}

static bool may_lag(const struct world *world)
{
    return world->host.threads[1].may_be_writing || world->host.threads[2].may_be_writing;
}

const struct host_kind_model pcscd_model = {moves, lets_time_pass, pass_time, is_idle, may_lag};

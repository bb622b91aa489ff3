// Any host but pcscd. One thread follows the slot: it polls, or asks whenever a second thread has
// woken from the wait function. A third asks at any time, and ignores the answer.
#include "tests/orderings/world.h"

enum {
    FOLLOWER,
    WAITER,
    BYSTANDER,
};

enum step {
    IDLE,
    POWERS_UP,
    CALL_RUNS,
    WAITS,
};

static void ask(struct world *world)
{
    struct host_model *host = &world->host;
    bool present = driver_note(world, PRESENCE_ASKED, 0);
    name_move(present ? "asks for presence, and finds a card"
                      : "asks for presence, and finds no card");
    host->has_polled = true;
    host->must_ask = false;
    if (present && !host->shows_card)
        host->threads[FOLLOWER].step = POWERS_UP;
    if (!present)
        host->threads[FOLLOWER].card = 0;
    host->shows_card = present;
}

static void end_call(struct world *world)
{
    struct thread *follower = &world->host.threads[FOLLOWER];
    if (world->driver.operation == OPERATION_POWER_UP && world->driver.result == RESULT_OK &&
        follower->card == 0)
        follower->card = world->driver.card;
    driver_take_result(world);
    follower->step = IDLE;
}

static struct world *begin_call(const struct world *world, const char *what)
{
    struct world *next = chance_move(world, "the host", what);
    spend(&next->host.threads[FOLLOWER].calls_left);
    next->host.threads[FOLLOWER].step = CALL_RUNS;
    return next;
}

static bool is_to_ask(const struct world *world)
{
    return scenario->host == HOST_POLLS ? !world->host.has_polled : world->host.must_ask;
}

static void follower_moves(const struct world *world)
{
    const struct thread *follower = &world->host.threads[FOLLOWER];
    bool is_free = world->driver.operation == NO_OPERATION;
    if (follower->step == POWERS_UP && is_free) {
        struct world *next = own_move(world, "the host", "powers the card up");
        next->host.threads[FOLLOWER].step = CALL_RUNS;
        driver_power(next, OPERATION_POWER_UP);
    } else if (follower->step == CALL_RUNS && world->driver.result != RESULT_PENDING) {
        end_call(own_move(world, "the host", "gets its result"));
    } else if (follower->step == IDLE && is_to_ask(world)) {
        ask(own_move(world, "the host", NULL));
    }
    if (follower->step != IDLE || !is_free || follower->card == 0 || follower->calls_left == 0)
        return;
    enum limit limit = world->truth.host_was_late ? LIMIT_SLOW_HOST : NO_LIMIT;
    driver_transmit(begin_call(world, "sends a command"), follower->card, true, limit);
    driver_power(begin_call(world, "resets the card"), OPERATION_POWER_UP);
}

static void waiter_moves(const struct world *world)
{
    const struct thread *waiter = &world->host.threads[WAITER];
    struct world *next = NULL;
    if (waiter->step == IDLE) {
        // A host that polls may never use the wait function.
        next = (scenario->host == HOST_WAITS ? own_move : chance_move)(world, "the waiting thread",
                                                                       "enters the wait function");
        driver_note(next, WAIT_BEGUN, 0);
        next->host.threads[WAITER].step = WAITS;
    } else if (driver_ends_wait(world)) {
        next = own_move(world, "the waiting thread", "wakes");
        driver_note(next, WAIT_ENDED, 0);
        next->host.threads[WAITER] = (struct thread){.step = IDLE};
        next->host.must_ask = scenario->host == HOST_WAITS;
        next->truth.stop_is_unanswered = false;
    }
}

static void moves(const struct world *world)
{
    follower_moves(world);
    waiter_moves(world);
    if (world->host.threads[BYSTANDER].calls_left == 0)
        return;
    struct world *next = chance_move(world, "another thread", "asks for presence");
    spend(&next->host.threads[BYSTANDER].calls_left);
    driver_note(next, PRESENCE_ASKED, 0);
    next = chance_move(world, "another thread", "stops the wait");
    spend(&next->host.threads[BYSTANDER].calls_left);
    next->truth.stop_is_unanswered = true;
    driver_note(next, WAIT_STOPPED, 0);
}

static bool is_behind(const struct world *world)
{
    bool is_to_wake = world->host.threads[WAITER].step == IDLE || driver_ends_wait(world);
    return is_to_ask(world) || (scenario->host == HOST_WAITS && is_to_wake);
}

// The host gets round to its question within a tick.
static bool lets_time_pass(const struct world *world)
{
    return scenario->host_may_be_late || !is_behind(world);
}

static void pass_time(struct world *world)
{
    world->truth.host_was_late |= is_behind(world);
    world->host.has_polled = false;
}

static bool is_idle(const struct world *world)
{
    return world->host.threads[FOLLOWER].step == IDLE;
}

static bool may_lag(const struct world *world)
{
    (void)world;
    return true;
}

const struct host_kind_model other_host_model = {moves, lets_time_pass, pass_time, is_idle,
                                                 may_lag};

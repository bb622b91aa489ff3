// A world's start, its time, and the rules that have to hold once all is still. The rules about
// single steps stand where those steps are taken.
#include <string.h>

#include "tests/orderings/world.h"

static const struct host_kind_model *host_model(void)
{
    return scenario->host == HOST_PCSCD ? &pcscd_model : &other_host_model;
}

void world_start(struct world *world)
{
    memset(world, 0, sizeof *world);
    world->left = (struct budget){
        scenario->card_moves,   scenario->suspensions, scenario->lost,
        scenario->repeated,     scenario->others,      scenario->mute_power_ups,
        scenario->refused_uids, scenario->looks,       scenario->time_outs,
    };
    size_t first_caller = scenario->host == HOST_PCSCD ? 1 : 0;
    world->host.threads[first_caller].calls_left = scenario->calls[0];
    world->host.threads[2].calls_left = scenario->calls[1];
    world->driver.is_suspended = !scenario->is_instant;
    if (scenario->starts_with_card)
        reader_start_with_card(world);
}

void world_pass_time(struct world *world)
{
    if (!world->driver.is_suspended)
        host_model()->pass_time(world);
    if (scenario->is_orderly && world->reader.notification_count > 0 && !world->driver.is_suspended)
        world->reader.ticks_waited++;
    driver_pass_time(world);
}

void world_moves(const struct world *world)
{
    if (!world->driver.is_suspended)
        host_model()->moves(world);
    if (scenario->host_is_instant && has_own_move())
        return;
    driver_moves(world);
    reader_moves(world);
    if (reader_lets_time_pass(world) && (!scenario->calls_take_no_time || world_is_idle(world)) &&
        (world->driver.is_suspended || host_model()->lets_time_pass(world)))
        world_pass_time(chance_move(world, "time", "passes"));
}

bool world_is_idle(const struct world *world)
{
    return host_model()->is_idle(world);
}

static void judge_host(const struct world *world)
{
    const struct truth *truth = &world->truth;
    uint8_t card = world->reader.card;
    enum limit limit = truth->has_lost_news ? LIMIT_LOST : NO_LIMIT;
    if (truth->host_was_late)
        limit = scenario->host == HOST_PCSCD ? LIMIT_LATE_WRITE : LIMIT_SLOW_HOST;
    if (card == 0 && world->host.shows_card)
        break_rule("no ghost lasts", limit);
    else if (card != 0 && !world->host.shows_card)
        break_rule("no card stays unseen", limit);
    else if (card != 0 && truth->announced_card != card)
        break_rule("no swap stays unseen", limit != NO_LIMIT ? limit : truth->excuse);
}

void judge_idle_world(const struct world *world)
{
    if (scenario->is_instant && !host_model()->may_lag(world))
        judge_host(world);
}

void judge_any_world(const struct world *world)
{
    if (world->pcscd_view.has_ghost && world->reader.card == 0 && scenario->calls_take_no_time)
        break_rule("only a slow power action shows a card that is not there", NO_LIMIT);
    // A long command on another slot keeps the driver from asking.
    bool is_in = world->pcscd_view.card_is_in || world->host_view.card_is_in;
    if (is_in && world->reader.card == 0 && world->reader.notification_count == 0 &&
        scenario->is_orderly && scenario->proof != PROOF_SOCKET &&
        world->link.backlog_ends.ns <= NOW.ns && !world->driver.is_suspended)
        break_rule("a removal shows while the reader is busy", NO_LIMIT);
}

void judge_world_at_rest(const struct world *world)
{
    if (scenario->proof != PROOF_SOCKET)
        judge_host(world);
    if (world->truth.look_is_owed)
        break_rule("a look asks the reader", NO_LIMIT);
    if (world->truth.stop_is_unanswered && scenario->host != HOST_POLLS)
        break_rule("no wake-up is lost", NO_LIMIT);
    if (world->reader.is_powered && !world->reader.powered_itself && !world->driver.is_powered &&
        world->truth.session_card == world->reader.card && world->truth.excuse == NO_LIMIT)
        break_rule("a card that the host has powered down has no power", NO_LIMIT);
}

// How long sick, far and slow readers keep pcscd from its clients, and that they come up later.
#include <string.h>

#include "ifdhandler/ifd-coupler.h"
#include "protocol/ccid.h"
#include "tests/lockstep/cases.h"

enum {
    NEIGHBOUR_OPEN_MS = 60,
    SLOWEST_START_MS = 25500, // a SpringCore's register 02BE at its highest
};

static bool loses_one_escape(struct cable *cable, enum direction direction, struct bytes message)
{
    bool is_escape = command_type(cable, direction, message) == CCID_ESCAPE;
    if (is_escape)
        cable->lets_pass = NULL;
    return !is_escape;
}

static bool hears_no_escape(struct cable *cable, enum direction direction, struct bytes message)
{
    return command_type(cable, direction, message) != CCID_ESCAPE;
}

static bool hears_no_power_up(struct cable *cable, enum direction direction, struct bytes message)
{
    return command_type(cable, direction, message) != CCID_POWER_ON;
}

static bool hears_no_command(struct cable *cable, enum direction direction, struct bytes message)
{
    return command_type(cable, direction, message) == 0;
}

static bool hears_nothing(struct cable *cable, enum direction direction, struct bytes message)
{
    (void)cable, (void)message;
    return direction == TO_HOST;
}

static const struct ailment {
    bool (*lets_pass)(struct cable *cable, enum direction direction, struct bytes message);
    const char *cause; // NULL if the reader may be listed as up
} ailments[] = {
    {loses_one_escape, NULL},   {hears_no_escape, NULL}, {hears_no_power_up, NULL},
    {hears_no_command, "CCID"}, {hears_nothing, ""},
};
static const char *const models[] = {"acr122u",     "csb6", "m519",      "k663",
                                     "m519-serial", "e663", "springpark"};
static const unsigned counts[] = {1, 3, 8};

// Returns how long the readers that are plugged in have kept a healthy one's client waiting.
static int64_t open_beside_neighbour(struct host_reader **readers, unsigned count)
{
    struct cable *healthy = reader_with("prox-n-roll", "iso14443-4a");
    host_start("");
    int64_t began = now();
    for (unsigned i = 0; i < count; i++)
        readers[i] = host_open(cable_at(i), NULL);
    struct host_reader *neighbour = host_open(healthy, NULL);
    host_await_first_looks();
    struct session session = session_on_antenna(neighbour, MS(NEIGHBOUR_OPEN_MS));
    ck_assert(session_use(&session));
    return now() - began - MS(NEIGHBOUR_OPEN_MS);
}

START_TEST(sick_readers_hold_nobody_up_and_recover)
{
    size_t choice = (size_t)_i;
    const struct ailment *ailment = &ailments[choice % COUNT_OF(ailments)];
    const char *model = models[choice / COUNT_OF(ailments) % COUNT_OF(models)];
    unsigned count = counts[choice / COUNT_OF(ailments) / COUNT_OF(models)];
    for (unsigned i = 0; i < count; i++)
        reader_with(model, "iso14443-4a")->lets_pass = ailment->lets_pass;
    struct host_reader *readers[8];
    int64_t delay = open_beside_neighbour(readers, count);
    ck_assert_msg(delay <= MS(count == 1 ? 1000 : 2000), "%u of %s took %ld us", count, model,
                  (long)delay);

    for (unsigned i = 0; i < count && ailment->cause != NULL; i++) {
        ck_assert(!host_link_is_up(readers[i]->slots));
        const char *error = host_attribute(readers[i]->slots, IFD_COUPLER_ATTR_LINK_ERROR);
        ck_assert_msg(error[0] != '\0' && strstr(error, ailment->cause) != NULL, "%s: %s", model,
                      error);
    }
    pause_for(MS(100000));
    for (unsigned i = 0; i < count; i++)
        cable_at(i)->lets_pass = NULL;
    pause_for(MS(100000));
    for (unsigned i = 0; i < count; i++) {
        cable_insert(cable_at(i), "iso14443-4a");
        pause_for(MS(400));
        struct session session = session_on_antenna(readers[i], 0);
        ck_assert_msg(session_use(&session), "%s does not recover", model);
    }
}
END_TEST

// That is a round trip of 100 ms.
START_TEST(eight_far_couplers_show_all_their_slots)
{
    struct host_reader *readers[8];
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        reader_with(_i == 0 ? "e663" : "springpark", "iso14443-4a")->latency = MS(50);
    ck_assert_int_le(open_beside_neighbour(readers, COUNT_OF(readers)), MS(2000));
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        ck_assert_uint_eq(readers[i]->slot_count, cable_at((unsigned)i)->reader->slot_count);
        struct session session = session_on_antenna(readers[i], MS(5000));
        ck_assert(session_use(&session));
    }
    ck_assert_msg(host_error_count() == 0, "%s", host_log());
}
END_TEST

// No source says whether such a coupler keeps commands or drops them. TCP cannot drop any.
START_TEST(a_slow_starter_comes_up_when_it_has_started)
{
    static const char *const starters[] = {"m519", "m519-serial", "springpark", "m519",
                                           "m519-serial"};
    struct cable *cable = reader_with(starters[_i], "iso14443-4a");
    if (_i < 3)
        add_fault(cable, (struct fault_request){.action = "delay=25500", .targets = "status"});
    else
        cable->lets_pass = hears_no_command;
    int64_t starts_at = now() + MS(SLOWEST_START_MS);
    struct host_reader *reader = NULL;
    ck_assert_int_le(open_beside_neighbour(&reader, 1), MS(1000));
    unsigned connection = cable->connection;
    wait_until(starts_at, NULL, NULL);
    cable->lets_pass = NULL;
    struct session session = session_on_antenna(reader, MS(3000));
    ck_assert(session_use(&session));
    // A new connection would start the delay anew.
    ck_assert_uint_eq(cable->connection, connection);
}
END_TEST

START_TEST(the_kernel_gets_back_what_cannot_be_claimed)
{
    struct cable *cable = reader_with("acr122u", NULL);
    usb_claims_fail = true;
    host_start("");
    ck_assert(usb_is_held_by_kernel(cable));
    ck_assert_uint_eq(host_open(cable, NULL)->slot_count, 0);
    ck_assert(usb_is_held_by_kernel(cable));
}
END_TEST

void add_opening_tests(TCase *tests)
{
    tcase_add_loop_test(tests, sick_readers_hold_nobody_up_and_recover, 0,
                        COUNT_OF(ailments) * COUNT_OF(models) * COUNT_OF(counts));
    tcase_add_loop_test(tests, eight_far_couplers_show_all_their_slots, 0, 2);
    tcase_add_loop_test(tests, a_slow_starter_comes_up_when_it_has_started, 0, 5);
    tcase_add_test(tests, the_kernel_gets_back_what_cannot_be_claimed);
}

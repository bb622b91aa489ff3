// One slot's trouble stays in that slot.
#include "protocol/ccid.h"
#include "tests/lockstep/cases.h"

static bool slow_command_worked;

static void run_slow_command(void *session)
{
    slow_command_worked = session_use(session);
}

// The second is the manual's way to change the interpreter's class byte for a while.
START_TEST(a_control_command_spares_the_command_on_another_slot)
{
    static const char *const commands[] = {"FF F0 58 8F 00", "FF F0 00 00 05 58 8D 02 B2 FF"};
    struct cable *cable = reader_with("springcore", "sam=sam-t1");
    const struct sim_slot *socket = sim_reader_slot(cable->reader, "sam", NULL);
    cable_insert(cable, "iso14443-4a");
    host_start("escape = all");
    struct host_reader *reader = host_open(cable, NULL);
    struct session card = session_on_antenna(reader, MS(5000));
    struct session sam = session_open(reader, socket, MS(5000));
    pause_for(MS(1000));

    add_fault(cable, (struct fault_request){.action = "busy=2000"});
    start_thread(run_slow_command, &card);
    pause_for(MS(100));
    ck_assert(host_transmit(sam.slot, hex(commands[_i]), 258).came);
    pause_for(MS(3000));
    ck_assert(slow_command_worked);
}
END_TEST

static void keep_tapping(void *context)
{
    struct host_reader *reader = context;
    for (;;) {
        struct sim_slot *antenna = cable_insert(reader->cable, "iso14443-4a");
        struct session session = session_open(reader, antenna, MS(1500));
        ck_assert_msg(session_use(&session), "a tap was lost");
        pause_for(MS(700));
        sim_slot_remove(antenna);
        pause_for(MS(300));
    }
}

START_TEST(a_sam_that_fell_silent_is_back_within_seconds_among_taps)
{
    static const char *const models[] = {
        "crazywriter", "csb6", "h663", "springcore", "puck", "m519", "m519-serial",
    };
    static const unsigned silences_ms[] = {1, 300, 5000};
    struct cable *cable = reader_with(models[(size_t)_i % COUNT_OF(models)], "sam=sam-t1");
    struct sim_slot *socket = sim_reader_slot(cable->reader, "sam", NULL);
    host_start("");
    struct host_reader *reader = host_open(cable, NULL);
    struct session sam = session_open(reader, socket, MS(5000));
    ck_assert(session_use(&sam));
    start_thread(keep_tapping, reader);
    pause_for(MS(3300));

    sim_slot_remove(socket);
    ck_assert(!session_reset(&sam));
    pause_for(MS(silences_ms[(size_t)_i / COUNT_OF(models)]));
    ck_assert(sim_slot_insert(socket, NULL, NULL));
    ck_assert(host_await_card(sam.slot, false, MS(1000)));
    sam = session_open(reader, socket, MS(6000));
    ck_assert(session_use(&sam));
}
END_TEST

void add_slots_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_control_command_spares_the_command_on_another_slot, 0, 2);
    tcase_add_loop_test(tests, a_sam_that_fell_silent_is_back_within_seconds_among_taps, 0, 7 * 3);
}

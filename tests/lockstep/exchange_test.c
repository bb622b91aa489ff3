// Another reader in the same place gets nothing that was meant for the first.
#include "ifdhandler/ifd-coupler.h"
#include "tests/lockstep/cases.h"

#define KEY "A1 B2 C3 D4 E5 F6"

static const char *const serial_models[] = {"k663", "twistywriter", "m519-serial", "multi-iso"};

static void put_in_its_place(struct cable *cable, const char *model, const char *card)
{
    cable_exchange_reader(cable, model);
    pause_for(MS(1000));
    cable_insert(cable, card);
    cable_plug(cable);
    pause_for(MS(30000));
}

START_TEST(a_port_named_auto_follows_its_reader)
{
    const char *next = serial_models[(size_t)_i % COUNT_OF(serial_models)];
    struct cable *cable = reader_with(serial_models[(size_t)_i / COUNT_OF(serial_models)], NULL);
    host_start("");
    struct host_reader *reader = host_open(cable, "auto");
    pause_for(MS(5000));
    put_in_its_place(cable, next, "iso14443-4a");
    ck_assert_str_eq(host_attribute(reader->slots, IFD_COUPLER_ATTR_MODEL), next);
    struct session session = session_on_antenna(reader, 0);
    ck_assert(session_use(&session));
}
END_TEST

// A K663 takes 58 82 for no command at all, and an M519 writes its configuration.
START_TEST(the_guard_is_that_of_the_reader_that_is_there)
{
    struct cable *cable = reader_with("k663", NULL);
    host_start("");
    struct host_reader *reader = host_open(cable, _i == 0 ? "auto" : "k663");
    pause_for(MS(5000));
    put_in_its_place(cable, "m519-serial", "iso14443-4a");
    ck_assert(host_escape(reader->slots, hex("58 20 01")).came);
    ck_assert(!host_escape(reader->slots, hex("58 82 02 BF FF")).came);
    ck_assert_uint_eq(cable_count_heard(cable, hex("58 82 02 BF FF")), 0);
}
END_TEST

static unsigned times_the_key_is_sent(struct host_reader *reader)
{
    struct session session = session_on_antenna(reader, MS(5000));
    ck_assert(session.is_open);
    g_byte_array_set_size(reader->cable->heard, 0);
    ck_assert(host_transmit(session.slot, hex("FF 86 00 00 05 01 00 04 60 03"), 258).came);
    return cable_count_heard(reader->cable, hex(KEY));
}

START_TEST(keys_stay_with_their_device)
{
    static const char *const pairs[][2] = {
        {"e663", "springpark"},
        {"e663", "e663"},
        {"k663", "m519-serial"},
        {"k663", "k663"},
    };
    struct cable *cable = reader_with(pairs[_i][0], "classic-1k");
    host_start("");
    struct host_reader *reader = host_open(cable, "auto");
    struct answer answer =
        host_transmit(session_on_antenna(reader, MS(5000)).slot, hex("FF 82 00 03 06" KEY), 258);
    ck_assert_answer(answer, "90 00");

    sim_reader_unplug(cable->reader);
    pause_for(MS(1000));
    cable_plug(cable);
    pause_for(MS(30000));
    ck_assert_uint_eq(times_the_key_is_sent(reader), 1);

    put_in_its_place(cable, pairs[_i][1], "classic-1k");
    ck_assert_uint_eq(cable_count_heard(cable, hex(KEY)), 0);
    ck_assert_uint_eq(times_the_key_is_sent(reader), 0);
}
END_TEST

void add_exchange_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_port_named_auto_follows_its_reader, 0,
                        COUNT_OF(serial_models) * COUNT_OF(serial_models));
    tcase_add_loop_test(tests, the_guard_is_that_of_the_reader_that_is_there, 0, 2);
    tcase_add_loop_test(tests, keys_stay_with_their_device, 0, 4);
}

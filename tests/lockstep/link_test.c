// Timing on the network, and chains of CCID messages.
#include <string.h>

#include "tests/lockstep/cases.h"

struct segment {
    struct cable *cable;
    GBytes *bytes;
};

static int64_t first_segment_delay;

static void deliver_segment(void *context)
{
    const struct segment *segment = context;
    size_t size = 0;
    const uint8_t *data = g_bytes_get_data(segment->bytes, &size);
    stream_inject(segment->cable, bytes_of(data, size));
}

static bool splits_answer(struct cable *cable, enum direction direction, struct bytes message)
{
    static struct segment segments[2];
    // Nothing can overtake the rest of the frame.
    if (segments[0].cable != NULL)
        return false;
    if (direction == TO_READER || !bytes_start_with(message, hex("81 80")))
        return true;
    segments[0] = (struct segment){cable, g_bytes_new(message.data, 5)};
    segments[1] = (struct segment){cable, g_bytes_new(message.data + 5, message.size - 5)};
    call_at(now() + first_segment_delay, deliver_segment, &segments[0]);
    call_at(now() + first_segment_delay + MS(200), deliver_segment, &segments[1]);
    return false;
}

START_TEST(an_answer_may_straddle_the_idle_mark)
{
    struct cable *cable = reader_with("e663", "iso14443-4a");
    host_start("");
    struct session session = session_on_antenna(host_open(cable, NULL), MS(1000));
    pause_for(MS(1000));
    unsigned connection = cable->connection;
    first_segment_delay = MS(9500 + 50 * _i);
    cable->lets_pass = splits_answer;
    ck_assert(session_use(&session));
    ck_assert_uint_eq(cable->connection, connection);
}
END_TEST

START_TEST(a_working_connection_that_is_reset_is_made_again_at_once)
{
    struct cable *cable = reader_with("e663", "iso14443-4a");
    host_start("");
    struct host_reader *reader = host_open(cable, NULL);
    for (int i = 0; i < 3; i++) {
        struct session session = session_on_antenna(reader, MS(1000));
        ck_assert(session_use(&session));
        stream_reset_connection(cable);
        pause_for(MS(50)); // for twenty round trips
        ck_assert(!session_use(&session));
        ck_assert(host_link_is_up(reader->slots));
        pause_for(MS(1000));
    }
}
END_TEST

START_TEST(a_reader_that_is_being_sought_closes_at_once)
{
    static const char *const models[] = {"e663", "k663", "multi-iso", "csb6"};
    struct cable *cable = reader_with(models[(size_t)_i % COUNT_OF(models)], NULL);
    host_start("");
    struct host_reader *reader = host_open(cable, NULL);
    pause_for(MS(1000));
    cable->mishap = SILENT_FROM_THEN_ON;
    cable->mishap_at = cable->message_count;
    pause_for(MS(1300) * (_i / (int)COUNT_OF(models)));
    int64_t began = now();
    host_close(reader);
    ck_assert_int_le(now() - began, MS(1000));
}
END_TEST

// The card echoes the data.
static struct bytes long_echo(void)
{
    static uint8_t apdu[7 + 3000 + 2] = {0x80, 0xEE, 0x00, 0x00, 0x00, 0x0B, 0xB8};
    memset(apdu + 7, 0x5A, 3000);
    return bytes_of(apdu, sizeof apdu);
}

START_TEST(a_chain_that_overruns_the_buffer_is_drained_and_not_traced)
{
    struct cable *cable = reader_with("multi-iso-usb", "iso14443-4a");
    host_start("log = trace");
    struct session session = session_on_antenna(host_open(cable, NULL), MS(1000));
    ck_assert_uint_eq(host_transmit(session.slot, long_echo(), 4096).size, 3002);
    unsigned messages = cable->message_count;
    ck_assert(host_transmit(session.slot, long_echo(), 4096).came);
    unsigned whole_chain = cable->message_count - messages;

    messages = cable->message_count;
    ck_assert(!host_transmit(session.slot, long_echo(), 100).came);
    ck_assert_uint_eq(cable->message_count - messages, whole_chain);
    ck_assert(session_use(&session));
    ck_assert_ptr_null(strstr(host_log(), "5A 5A"));
}
END_TEST

void add_link_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_answer_may_straddle_the_idle_mark, 0, 14);
    tcase_add_test(tests, a_working_connection_that_is_reset_is_made_again_at_once);
    tcase_add_loop_test(tests, a_reader_that_is_being_sought_closes_at_once, 0, 4 * 25);
    tcase_add_test(tests, a_chain_that_overruns_the_buffer_is_drained_and_not_traced);
}

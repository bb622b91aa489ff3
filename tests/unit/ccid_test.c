#include "protocol/ccid_serial.h"
#include "protocol/part10.h"
#include "tests/unit/harness.h"

START_TEST(builds_a_command)
{
    struct ccid_message command = {CCID_XFR_BLOCK, 2, 0x7F, .data = hex("FF CA 00 00 00")};
    struct buffer built = LOCAL_BUFFER(32);
    ccid_put_message(&built, &command);
    ck_assert_buffer(built, "6F 05 00 00 00 02 7F 00 00 00 FF CA 00 00 00");
}
END_TEST

START_TEST(a_reply_has_exactly_its_declared_bytes)
{
    struct ccid_message reply;
    ck_assert(ccid_parse_message(hex("80 02 00 00 00 01 09 00 81 00 90 00 00 00 00"), &reply));
    ck_assert_hex(reply.data, "90 00");
    ck_assert_int_eq(ccid_command_status(&reply), CCID_DONE);
    ck_assert(!ccid_parse_message(hex("80 03 00 00 00 01 09 00 00 00 90 00"), &reply));
    ck_assert(!ccid_parse_message(hex("80 FF FF FF FF 01 09 00 00 00 90 00"), &reply));
    ck_assert(!ccid_parse_message(hex("80 00 00 00 00 01 09 00 00"), &reply));
}
END_TEST

START_TEST(a_reply_belongs_to_one_command)
{
    static const struct {
        const char *reply;
        bool belongs;
    } cases[] = {
        {"80 00 00 00 00 01 09 00 00 00", true},
        {"81 00 00 00 00 01 09 42 FE 00", true},  // as SpringCard reports a failure
        {"81 00 00 00 00 01 09 00 00 00", false}, // a success has to bring a DataBlock
        {"80 00 00 00 00 01 08 00 00 00", false},
        {"80 00 00 00 00 00 09 00 00 00", false},
        {"83 00 00 00 00 01 09 00 00 00", false},
    };
    struct ccid_message command = {CCID_XFR_BLOCK, 1, .sequence = 9};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ccid_message reply;
        ck_assert(ccid_parse_message(hex(cases[i].reply), &reply));
        ck_assert_msg(ccid_is_reply_to(&reply, &command) == cases[i].belongs, "%s", cases[i].reply);
    }
}
END_TEST

START_TEST(reads_two_bits_for_each_slot)
{
    bool present = false;
    bool changed = false;
    ck_assert(ccid_slot_change(hex("09 03"), 0, &present, &changed) && present && !changed);
    ck_assert(ccid_slot_change(hex("09 03"), 1, &present, &changed) && !present && changed);
    ck_assert(ccid_slot_change(hex("09 03"), 4, &present, &changed) && present && changed);
    ck_assert(!ccid_slot_change(hex("09"), 4, &present, &changed));
}
END_TEST

// The values of the Multi-ISO USB, as libccid's collection has them.
START_TEST(finds_the_class_descriptor)
{
    struct bytes descriptors = hex("07 05 81 02 40 00 00"
                                   "36 21 10 01 00 01 03000200 660E0000 660E0000 00 012A0000"
                                   "29400500 00 00040000 00000000 00000000 BE040400 0A040000"
                                   "FF FF 0000 00 01");
    struct ccid_descriptor found;
    ck_assert(ccid_find_descriptor(descriptors, &found));
    ck_assert_uint_eq(found.slot_count, 1);
    ck_assert_uint_eq(found.clock_khz, 3686);
    ck_assert_uint_eq(found.max_bit_rate, 344105);
    ck_assert_uint_eq(found.features, 0x000404BE);
    ck_assert_uint_eq(found.max_message_size, 1034);
    ck_assert_uint_eq(found.busy_slots, 1);
    ck_assert(!ccid_find_descriptor(bytes_first(descriptors, descriptors.size - 1), &found));
    ck_assert(!ccid_find_descriptor(hex("00 21 00 21"), &found));
}
END_TEST

static void check_control_frame(struct ccid_serial_control request, const char *expected)
{
    struct buffer message = LOCAL_BUFFER(16);
    struct buffer frame = LOCAL_BUFFER(16);
    ccid_serial_put_control(&message, &request);
    ccid_serial_put_frame(&frame, CCID_SERIAL_CONTROL_OUT, buffer_bytes(&message));
    ck_assert_buffer(frame, expected);
}

// As SpringCard prints them.
START_TEST(builds_the_serial_ping_and_start)
{
    check_control_frame((struct ccid_serial_control){.request = CCID_SERIAL_GET_STATUS},
                        "CD 00 00 00 00 00 00 00 00 00 00 00 00");
    check_control_frame((struct ccid_serial_control){CCID_SERIAL_SET_CONFIGURATION, 1,
                                                     .option = CCID_SERIAL_OPTION_NOTIFY},
                        "CD 00 09 00 00 00 00 01 00 00 00 01 09");
}
END_TEST

START_TEST(scans_serial_frames)
{
    struct bytes frame = hex("CD 83 50 01 00 00 00 00 00 00 00 00 03 D1");
    ck_assert_hex(ccid_serial_scan(frame).content, "83 50 01 00 00 00 00 00 00 00 00 03");
    for (size_t size = 0; size < frame.size; size++)
        ck_assert_int_eq(ccid_serial_scan(bytes_first(frame, size)).found, SCAN_INCOMPLETE);

    static const char *const damaged[] = {"00", "CD 83 50 01 00 00 00 00 00 00 00 00 03 D0",
                                          "CD 81 80 00 00 00 10", "CD 44 80 00 00 00 00"};
    for (size_t i = 0; i < COUNT_OF(damaged); i++)
        ck_assert_int_eq(ccid_serial_scan(hex(damaged[i])).found, SCAN_DAMAGED);
}
END_TEST

// Payloads of 262 and 263 bytes, then of 65545 and 65546.
START_TEST(a_serial_length_is_judged_before_the_frame_has_come)
{
    size_t k663 = CCID_SERIAL_SHORT_FRAME;
    struct bytes fits = hex("CD 81 80 06 01 00 00");
    struct bytes too_long = hex("CD 81 80 07 01 00 00");
    ck_assert_int_eq(scan_within(ccid_serial_scan, fits, k663).found, SCAN_INCOMPLETE);
    ck_assert_int_eq(scan_within(ccid_serial_scan, too_long, k663).found, SCAN_DAMAGED);
    ck_assert_int_eq(ccid_serial_scan(hex("CD 81 80 09 00 01 00")).found, SCAN_INCOMPLETE);
    ck_assert_int_eq(ccid_serial_scan(hex("CD 81 80 0A 00 01 00")).found, SCAN_DAMAGED);
}
END_TEST

// What libccid answers for a reader 1234:5678 with extended APDUs.
START_TEST(part_10_lists_are_libccids)
{
    struct buffer list = LOCAL_BUFFER(64);
    part10_put_feature(&list, PART10_GET_TLV_PROPERTIES, 0x42330012);
    ck_assert_buffer(list, "12 04 42 33 00 12");
    buffer_clear(&list);
    part10_put_properties(&list, &(struct part10_properties){"", 0x10000, 0x1234, 0x5678});
    ck_assert_buffer(list,
                     "01 02 00 00 03 01 00 09 01 00 0B 02 34 12 0C 02 78 56 0A 04 00 00 01 00");
}
END_TEST

void add_ccid_tests(TCase *tests)
{
    tcase_add_test(tests, builds_a_command);
    tcase_add_test(tests, a_reply_has_exactly_its_declared_bytes);
    tcase_add_test(tests, a_reply_belongs_to_one_command);
    tcase_add_test(tests, reads_two_bits_for_each_slot);
    tcase_add_test(tests, finds_the_class_descriptor);
    tcase_add_test(tests, builds_the_serial_ping_and_start);
    tcase_add_test(tests, scans_serial_frames);
    tcase_add_test(tests, a_serial_length_is_judged_before_the_frame_has_come);
    tcase_add_test(tests, part_10_lists_are_libccids);
}

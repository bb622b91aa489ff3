#include <stdio.h>
#include <string.h>

#include "protocol/epcsc.h"
#include "tests/unit/harness.h"
#include "transport/epcsc_status.h"

// Calls `check` for each frame of the manual whose line starts with `mark`, and counts them.
static unsigned for_each_frame(const char *mark, void (*check)(struct bytes frame))
{
    FILE *file = fopen(TEST_DATA "/multi-iso-frames.txt", "re");
    ck_assert_ptr_nonnull(file);
    unsigned count = 0;
    char line[1024];
    while (fgets(line, sizeof line, file) != NULL) {
        if (strncmp(line, mark, strlen(mark)) == 0) {
            check(hex(line + strlen(mark)));
            count++;
        }
    }
    fclose(file);
    return count;
}

static struct bytes content_of(struct bytes frame)
{
    return bytes_first(bytes_after(frame, 5), frame.size - 6);
}

static void check_reproduced(struct bytes frame)
{
    struct buffer built = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&built, bytes_first(content_of(frame), 1), bytes_after(content_of(frame), 1));
    ck_assert_msg(bytes_equal(buffer_bytes(&built), frame), "%s", hex_of(frame));

    struct scan scan = epcsc_scan(frame);
    ck_assert_int_eq(scan.found, SCAN_FRAME);
    ck_assert_uint_eq(scan.consumed, frame.size);
    ck_assert(bytes_equal(scan.content, content_of(frame)));
    for (size_t size = 0; size < frame.size; size++)
        ck_assert_int_eq(epcsc_scan(bytes_first(frame, size)).found, SCAN_INCOMPLETE);
}

START_TEST(reproduces_every_command_of_the_manual)
{
    ck_assert_uint_eq(for_each_frame("> ", check_reproduced), 292);
}
END_TEST

static void check_rejected(struct bytes frame)
{
    ck_assert_msg(epcsc_scan(frame).found != SCAN_FRAME, "%s", hex_of(frame));
}

START_TEST(rejects_the_misprinted_commands)
{
    ck_assert_uint_eq(for_each_frame(">! ", check_rejected), 3);
}
END_TEST

START_TEST(builds_the_ack_and_a_length_over_255)
{
    struct buffer ack = LOCAL_BUFFER(8);
    epcsc_put_packet(&ack, BYTES(EPCSC_ACK), NO_BYTES);
    ck_assert_buffer(ack, "0D 0A 01 00 FF FF 01");

    uint8_t zeros[EPCSC_MAX_DATA + 1] = {0};
    struct buffer packet = LOCAL_BUFFER(300);
    epcsc_put_packet(&packet, BYTES(EPCSC_TRANSMIT), bytes_of(zeros, EPCSC_MAX_DATA));
    ck_assert_hex(bytes_first(buffer_bytes(&packet), 6), "0D 0A 0F 01 F0 04");
    buffer_clear(&packet);
    epcsc_put_packet(&packet, BYTES(EPCSC_TRANSMIT), bytes_of(zeros, sizeof zeros));
    ck_assert(packet.overrun);
}
END_TEST

START_TEST(takes_reader_parameters_of_both_lengths)
{
    uint8_t data[109] = {[6] = 0x15, [7] = 0x01, [8] = 'S', [40] = 'M', [72] = 'P'};
    struct epcsc_parameters parameters;
    ck_assert(epcsc_parse_parameters(bytes_of(data, 109), &parameters));
    ck_assert_uint_eq(parameters.firmware_version, 0x0115);
    ck_assert_uint_eq(parameters.manufacturer.data[0], 'M');
    ck_assert_uint_eq(parameters.product.data[0], 'P');

    ck_assert(epcsc_parse_parameters(bytes_of(data, 32), &parameters));
    ck_assert_uint_eq(parameters.serial_number.size, 24);
    ck_assert_uint_eq(parameters.product.size, 0);
    ck_assert(!epcsc_parse_parameters(bytes_of(data, 18), &parameters));
}
END_TEST

START_TEST(knows_every_status_of_table_5)
{
    struct bytes failures = hex("01 05 80 84 87 88 89 8A 8B 8C 92 93 FB FD");
    struct log *log = test_log();
    for (size_t i = 0; i < failures.size; i++)
        ck_assert_int_eq(epcsc_outcome(log, failures.data[i]), OUTCOME_FAILED);
    ck_assert_uint_eq(logged_lines(), failures.size);
    ck_assert_int_eq(epcsc_outcome(log, 0x00), OUTCOME_OK);
    ck_assert_int_eq(epcsc_outcome(log, 0x81), OUTCOME_NO_CARD);
    ck_assert_int_eq(epcsc_outcome(log, 0xFE), OUTCOME_NO_CARD);
    ck_assert_int_eq(epcsc_outcome(log, 0x83), OUTCOME_UNSUPPORTED);
    ck_assert_int_eq(epcsc_outcome(log, 0x8D), OUTCOME_CARD_MUTE);
    ck_assert_int_eq(epcsc_outcome(log, 0x94), OUTCOME_CARD_MUTE);
    ck_assert_ptr_null(strstr(logged(), "does not list"));
    ck_assert_int_eq(epcsc_outcome(log, 0x42), OUTCOME_FAILED);
    ck_assert_logged("42, which its manual does not list");
}
END_TEST

void add_epcsc_tests(TCase *tests)
{
    tcase_add_test(tests, reproduces_every_command_of_the_manual);
    tcase_add_test(tests, rejects_the_misprinted_commands);
    tcase_add_test(tests, builds_the_ack_and_a_length_over_255);
    tcase_add_test(tests, takes_reader_parameters_of_both_lengths);
    tcase_add_test(tests, knows_every_status_of_table_5);
}

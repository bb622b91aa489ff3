#include <stdlib.h>
#include <string.h>

#include "support/hex.h"
#include "support/text.h"
#include "support/text_file.h"
#include "tests/unit/harness.h"

START_TEST(cursor_gives_zeros_past_the_end_and_remembers)
{
    struct cursor cursor = cursor_on(hex("01 02 03 04 05"));
    ck_assert_uint_eq(take_le16(&cursor), 0x0201);
    ck_assert_uint_eq(take_be16(&cursor), 0x0304);
    ck_assert(!cursor_finished(&cursor));
    ck_assert_uint_eq(take_bytes(&cursor, 2).size, 0);
    ck_assert_uint_eq(take_u8(&cursor), 0);
    ck_assert(cursor.overrun);
}
END_TEST

START_TEST(buffer_takes_nothing_after_an_overrun)
{
    struct buffer buffer = LOCAL_BUFFER(5);
    put_le32(&buffer, 0x04030201);
    put_be16(&buffer, 0x0506);
    put_u8(&buffer, 0x07);
    ck_assert(buffer.overrun);
    ck_assert_buffer(buffer, "01 02 03 04");
}
END_TEST

START_TEST(buffer_wipes_what_it_drops)
{
    struct buffer buffer = LOCAL_BUFFER(4);
    put_bytes(&buffer, hex("11 22 33 44"));
    buffer_drop_first(&buffer, 3);
    ck_assert_hex(bytes_of(buffer.data, 4), "44 00 00 00");
    buffer_clear(&buffer);
    ck_assert_hex(bytes_of(buffer.data, 4), "00 00 00 00");
}
END_TEST

START_TEST(hex_has_many_spellings)
{
    static const char *const good[] = {"3B0F",      "3b 0f",  "3B:0F",
                                       "0x3B, 0xF", "0X3B0F", " 3B-0F\r\n"};
    static const char *const bad[] = {"3", "3B0", "3G", "0x", "3 B", "3B0F00"};
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        struct buffer buffer = LOCAL_BUFFER(2);
        ck_assert_msg(hex_parse(good[i], &buffer), "%s", good[i]);
        ck_assert_buffer(buffer, "3B 0F");
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct buffer buffer = LOCAL_BUFFER(2);
        ck_assert_msg(!hex_parse(bad[i], &buffer), "%s", bad[i]);
    }
}
END_TEST

START_TEST(numbers_are_strict)
{
    unsigned number = 0;
    ck_assert(text_to_number("3600", 1, 3600, &number));
    ck_assert_uint_eq(number, 3600);
    static const char *const bad[] = {"", "0", "3601", "-1", "1.5", "5s", "18446744073709551617"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!text_to_number(bad[i], 1, 3600, &number), "%s", bad[i]);
}
END_TEST

START_TEST(a_readers_string_stays_text)
{
    char text[8];
    text_from_string_descriptor(text, sizeof text,
                                hex("0C 03 41 00 1B 00 E9 00 42 00 20 00 43 00"));
    ck_assert_str_eq(text, "A??B");
    text_from_ascii(text, sizeof text, bytes_of_text("far too long"));
    ck_assert_str_eq(text, "far too");
}
END_TEST

START_TEST(text_files_decode_alike)
{
    static const char *const files[] = {
        "61 0A C3 A9 0A",
        "EF BB BF 61 0D 0A C3 A9 0D 0A",
        "61 0D C3 A9 0D",
        "FF FE 61 00 0D 00 0A 00 E9 00 0D 00 0A 00",
        "FE FF 00 61 00 0A 00 E9 00 0A",
        "61 00 0A 00 E9 00 0A 00",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char *text = text_file_decode(hex(files[i]));
        ck_assert_pstr_eq(text, "a\n\xC3\xA9\n");
        free(text);
    }
    ck_assert_ptr_null(text_file_decode(hex("7F 45 4C 46 00 00")));
}
END_TEST

START_TEST(a_log_line_is_one_line_and_comes_once)
{
    struct log *log = test_log();
    for (int i = 0; i < 30000; i++)
        log_error(log, "from %s", "a\nb\x1B[2J%n");
    ck_assert_str_eq(logged(), "ifd-coupler: test: from a?b?[2J%n\n");
}
END_TEST

START_TEST(the_log_level_shows_lines_whatever_the_hosts_is)
{
    struct log *log = test_log();
    log_info(log, "hidden");
    log_trace(log, '>', hex("6F"), hex("01"), DISCLOSE_ALL);
    ck_assert_uint_eq(logged_lines(), 0);
    log->level = LOG_LEVEL_TRACE;
    log_trace(log, '<', hex("80"), hex("01 02 03 90 00"), (struct disclosure){1, 2});
    ck_assert_str_eq(logged(), "ifd-coupler: test: < 80 | 01 ** ** 90 00\n");
}
END_TEST

void add_support_tests(TCase *tests)
{
    tcase_add_test(tests, cursor_gives_zeros_past_the_end_and_remembers);
    tcase_add_test(tests, buffer_takes_nothing_after_an_overrun);
    tcase_add_test(tests, buffer_wipes_what_it_drops);
    tcase_add_test(tests, hex_has_many_spellings);
    tcase_add_test(tests, numbers_are_strict);
    tcase_add_test(tests, a_readers_string_stays_text);
    tcase_add_test(tests, text_files_decode_alike);
    tcase_add_test(tests, a_log_line_is_one_line_and_comes_once);
    tcase_add_test(tests, the_log_level_shows_lines_whatever_the_hosts_is);
}

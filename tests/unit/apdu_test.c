#include "protocol/apdu.h"
#include "tests/unit/harness.h"

// The seven cases of ISO 7816-4.
static const struct {
    const char *apdu;
    const char *data;
    bool extended;
    bool has_le;
    size_t le;
} cases[] = {
    {"00 A4 04 0C", "", false, false, 0},
    {"00 B0 04 0C 10", "", false, true, 16},
    {"00 D6 04 0C 02 AA BB", "AA BB", false, false, 0},
    {"00 A4 04 0C 02 AA BB 00", "AA BB", false, true, 0},
    {"00 B0 04 0C 00 01 02", "", true, true, 258},
    {"00 D6 04 0C 00 00 01 AA", "AA", true, false, 0},
    {"00 A4 04 0C 00 00 01 AA 01 00", "AA", true, true, 256},
};

START_TEST(parses_each_case)
{
    struct apdu apdu;
    ck_assert(apdu_parse(hex(cases[_i].apdu), &apdu));
    ck_assert_uint_eq(apdu_address(&apdu), 0x040C);
    ck_assert_hex(apdu.data, cases[_i].data);
    ck_assert(apdu.extended == cases[_i].extended && apdu.has_le == cases[_i].has_le);
    ck_assert_uint_eq(apdu.le, cases[_i].le);
}
END_TEST

START_TEST(refuses_lengths_that_do_not_add_up)
{
    static const char *const bad[] = {"60",
                                      "00 A4 04",
                                      "00 D6 00 00 02 AA",
                                      "00 D6 00 00 01 AA 00 00",
                                      "00 D6 00 00 00 AA",
                                      "00 D6 00 00 00 00 00 AA",
                                      "FF 88 00 04 60 05"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!apdu_parse(hex(bad[i]), &(struct apdu){0}), "%s", bad[i]);
}
END_TEST

START_TEST(splits_a_response)
{
    ck_assert_uint_eq(response_status(hex("01 91 AF")), 0x91AF);
    ck_assert_hex(response_data(hex("01 91 AF")), "01");
    ck_assert_uint_eq(response_status(hex("AF")), 0);
}
END_TEST

void add_apdu_tests(TCase *tests)
{
    tcase_add_loop_test(tests, parses_each_case, 0, COUNT_OF(cases));
    tcase_add_test(tests, refuses_lengths_that_do_not_add_up);
    tcase_add_test(tests, splits_a_response);
}

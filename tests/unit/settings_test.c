#include <stdlib.h>
#include <string.h>

#include "ifdhandler/settings/settings.h"
#include "tests/unit/harness.h"

#define PORT "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2.4.1:1.0-port0"

static struct options options_for(const char *text, const char *model)
{
    char *copy = strdup(text);
    struct settings settings;
    settings_parse(&settings, copy, "my.conf", test_log());
    struct link_identity identity = {.serial_number = "5A0B", .port = PORT};
    struct options options = settings_for(&settings, model_named(model), &identity);
    settings_free(&settings);
    free(copy);
    return options;
}

START_TEST(no_file_is_needed)
{
    struct options options = options_for("", "k663");
    ck_assert(options.standard_atrs && !options.ignore);
    ck_assert_int_eq(options.escapes, ESCAPES_STANDARD);
    ck_assert_int_eq(options.beep, BEEP_AS_IT_IS);
    ck_assert_uint_eq(options.poll_interval_ms, 50);
}
END_TEST

START_TEST(the_narrowest_section_wins_wherever_it_stands)
{
    const char *text = "[reader 5a0b]\ntimeout = 3\n"
                       "[reader " PORT "]\nbeep = off\n"
                       "[reader " PORT "1]\natr = reader\n"
                       "[model k663]\ntimeout = 2\npoll_interval = 20\n"
                       "[default]\ntimeout = 1\npoll_interval = 10\nbeep = on\n";
    struct options options = options_for(text, "k663");
    ck_assert_uint_eq(options.timeout_s, 3);
    ck_assert_uint_eq(options.poll_interval_ms, 20);
    ck_assert_int_eq(options.beep, BEEP_OFF);
    ck_assert(options.standard_atrs);
    ck_assert_uint_eq(options_for(text, "multi-iso").poll_interval_ms, 10);
    ck_assert_uint_eq(logged_lines(), 0);
}
END_TEST

START_TEST(takes_lines_as_people_type_them)
{
    struct options options = options_for("log=DEBUG\n"
                                         "  [ Model  K663 ] ; ours\n\n"
                                         "\tPoll-Interval : 7 # ms\n"
                                         "    escape = \"None\"\n"
                                         "slots = SAM,contactless",
                                         "k663");
    ck_assert_uint_eq(logged_lines(), 0);
    ck_assert_int_eq(options.log, LOG_LEVEL_DEBUG);
    ck_assert_uint_eq(options.poll_interval_ms, 7);
    ck_assert_int_eq(options.escapes, ESCAPES_NONE);
    ck_assert_uint_eq(options.shown_roles, ROLE_BIT(ROLE_SAM) | ROLE_BIT(ROLE_CONTACTLESS));
}
END_TEST

START_TEST(each_bad_line_is_named_and_the_rest_holds)
{
    struct options options = options_for("timeout = 5\ntimeout = soon\ncolour = red\nwhat\n"
                                         "[modle k663]\ntimeout = 6\n[model k666]\n"
                                         "[default]\natr = reader\n",
                                         "k663");
    ck_assert_uint_eq(options.timeout_s, 5);
    ck_assert(!options.standard_atrs);
    ck_assert_logged("my.conf:2: bad value for `timeout`; allowed: 1 to 3600");
    ck_assert_logged("my.conf:3: unknown setting; allowed: log, timeout");
    ck_assert_logged("my.conf:4: not a setting");
    ck_assert_logged("my.conf:5: unknown section");
    ck_assert_logged("my.conf:7: unknown model");
    ck_assert_uint_eq(logged_lines(), 5);
}
END_TEST

START_TEST(a_bad_escape_value_opens_nothing)
{
    ck_assert_int_eq(options_for("escape = al", "k663").escapes, ESCAPES_SAFE);
    ck_assert_int_eq(options_for("escape = all\n[model k663]\nescape = nnoe", "k663").escapes,
                     ESCAPES_SAFE);
    ck_assert_int_eq(options_for("escape = all\n[model k663]\nescape none", "k663").escapes,
                     ESCAPES_SAFE);
    ck_assert_int_eq(options_for("escape = none\n[model k663]\nescape = x", "k663").escapes,
                     ESCAPES_NONE);
}
END_TEST

START_TEST(an_endless_file_is_refused)
{
    struct settings settings;
    settings_load(&settings, "/dev/zero", test_log());
    ck_assert_logged("/dev/zero is over 64 KiB");
    settings_load(&settings, "/nowhere.conf", test_log());
    ck_assert_logged("cannot read /nowhere.conf: No such file");
}
END_TEST

void add_settings_tests(TCase *tests)
{
    tcase_add_test(tests, no_file_is_needed);
    tcase_add_test(tests, the_narrowest_section_wins_wherever_it_stands);
    tcase_add_test(tests, takes_lines_as_people_type_them);
    tcase_add_test(tests, each_bad_line_is_named_and_the_rest_holds);
    tcase_add_test(tests, a_bad_escape_value_opens_nothing);
    tcase_add_test(tests, an_endless_file_is_refused);
}

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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
                     ESCAPES_NONE);
    ck_assert_int_eq(options_for("escape = none\n[model k663]\nescape = x", "k663").escapes,
                     ESCAPES_NONE);
}
END_TEST

static const struct {
    const char *text; // after "escape = all"
    enum escape_policy k663;
    enum escape_policy others;
} bad_lines[] = {
    // None of these can have been about escapes.
    {"colour = red", ESCAPES_ALL, ESCAPES_ALL},
    {"timeout = soon\nbeep = none\nvolatile_key_slot none", ESCAPES_ALL, ESCAPES_ALL},
    {"description = R\xC3\xA9glages\n-----\nescape = all", ESCAPES_ALL, ESCAPES_ALL},
    {"[model k666]\ntimeout = 1\nescape = all", ESCAPES_ALL, ESCAPES_ALL},
    {"reader_pni = 1\n[model k663]\nescape = standard", ESCAPES_STANDARD, ESCAPES_ALL},
    // A bad line in a sound section.
    {"[model k663]\nescpae = none", ESCAPES_NONE, ESCAPES_ALL},
    {"[model k663]\nescpae = nnoe", ESCAPES_SAFE, ESCAPES_ALL},
    {"[model k663]\nallow_escapes = no", ESCAPES_SAFE, ESCAPES_ALL},
    {"[model k663]\nguard = none", ESCAPES_SAFE, ESCAPES_ALL},
    {"[model k663]\nescape = none;why", ESCAPES_NONE, ESCAPES_ALL},
    {"[model k663]\ntimeout = 5 escape = none", ESCAPES_NONE, ESCAPES_ALL},
    {"[model k663]\n\xE7\x8D\xA5\xE6\x85\xA3", ESCAPES_SAFE, ESCAPES_ALL},
    {"escape = none\n[model k663]\nescpae = safe", ESCAPES_NONE, ESCAPES_NONE},
    {"escpae = none\n[model k663]\nescape = all", ESCAPES_ALL, ESCAPES_NONE},
    // Nobody knows which readers were meant.
    {"[modle k663]\nescape = none\n[model k663]\nescape = all", ESCAPES_NONE, ESCAPES_NONE},
    {"[model k666]\nescape = standard", ESCAPES_STANDARD, ESCAPES_STANDARD},
    {"[model k666]\nescape = x", ESCAPES_SAFE, ESCAPES_SAFE},
    {"[model k663] escape = none", ESCAPES_NONE, ESCAPES_NONE},
    {"[model csb6]\nmodel = k663\nescape = safe", ESCAPES_SAFE, ESCAPES_SAFE},
    {"escape = none\nmodel k663]\nescape = all", ESCAPES_NONE, ESCAPES_NONE},
    {"escape = safe\ntimeout = 5[model k663]\nescape = all", ESCAPES_SAFE, ESCAPES_SAFE},
};

START_TEST(a_bad_line_takes_away_what_it_may_have_forbidden)
{
    char text[128];
    snprintf(text, sizeof text, "escape = all\n%s", bad_lines[_i].text);
    ck_assert_int_eq(options_for(text, "k663").escapes, bad_lines[_i].k663);
    ck_assert_int_eq(options_for(text, "multi-iso").escapes, bad_lines[_i].others);
    ck_assert_uint_gt(logged_lines(), 0);
}
END_TEST

// Each byte in turn is left out, replaced by each other byte, or has each byte put before it. A
// slip that is not logged has made another sound file, such as one with a line commented out.
START_TEST(no_logged_slip_opens_a_reader_that_was_closed)
{
    static const char *const sound_files[] = {
        "escape = none\n",
        "escape = all\n[model k663]\nescape = none\n",
        "escape = all\n[model csb6]\ntimeout = 5\n[reader 5A0B]\nescape = safe\n",
        "[default]\nescape = safe\n[model csb6]\nescape = all\n",
    };
    const char *sound = sound_files[_i];
    unsigned slips = 0;
    for (int at = 0; sound[at] != '\0'; at++) {
        for (int slip = 0; slip < 2 * 256; slip++) {
            char byte[] = {(char)(slip / 2), '\0'};
            char text[128];
            snprintf(text, sizeof text, "%.*s%s%s", at, sound, byte, sound + at + slip % 2);
            bool starts_comment = byte[0] == '#' || byte[0] == ';';
            if (options_for(text, "k663").escapes > ESCAPES_SAFE && logged_lines() > 0 &&
                !starts_comment)
                ck_abort_msg("this allows more than `safe`:\n%s", text);
            slips += logged_lines() > 0;
        }
    }
    ck_assert_uint_gt(slips, 256 * strlen(sound));
}
END_TEST

static struct options load_for(const char *path, const char *model)
{
    struct settings settings;
    settings_load(&settings, path, test_log());
    struct options options =
        settings_for(&settings, model_named(model), &(struct link_identity){0});
    settings_free(&settings);
    return options;
}

START_TEST(of_a_file_that_is_read_in_part_only_the_restrictions_count)
{
    static const struct {
        char filler;
        size_t size;
        const char *complaint;
    } ends[] = {{'#', SETTINGS_MAX_SIZE + 1, "is over 64 KiB"}, {'\0', 200, "is not text"}};
    static char content[SETTINGS_MAX_SIZE + 1];
    static const char start[] =
        "escape = all\nvolatile_key_slot = 79\n[model k663]\nescape = none\n";
    memset(content, ends[_i].filler, sizeof content);
    memcpy(content, start, sizeof start - 1);
    char path[] = "/tmp/settings.XXXXXX";
    int file = mkstemp(path);
    ck_assert_int_eq(write(file, content, ends[_i].size), (ssize_t)ends[_i].size);

    struct options closed = load_for(path, "k663");
    struct options others = load_for(path, "multi-iso");
    ck_assert_logged(ends[_i].complaint);
    ck_assert_uint_eq(logged_lines(), 1);
    ck_assert_int_eq(ftruncate(file, _i == 0 ? SETTINGS_MAX_SIZE : (off_t)strlen(start)), 0);
    struct options mended = load_for(path, "multi-iso");
    close(file);
    unlink(path);

    ck_assert_int_eq(closed.escapes, ESCAPES_NONE);
    ck_assert(others.escapes == ESCAPES_SAFE && others.key_slot_count == 0);
    ck_assert(mended.escapes == ESCAPES_ALL && mended.key_slot_count == 1);
}
END_TEST

START_TEST(only_a_file_that_is_not_there_leaves_the_default)
{
    ck_assert_int_eq(load_for("/nowhere.conf", "k663").escapes, ESCAPES_STANDARD);
    ck_assert_logged("cannot read /nowhere.conf: No such file");
    ck_assert_int_eq(load_for("/dev/null", "k663").escapes, ESCAPES_STANDARD);
    ck_assert_int_eq(load_for("/dev/zero", "k663").escapes, ESCAPES_SAFE);
    ck_assert_logged("/dev/zero is over 64 KiB");
    ck_assert_int_eq(load_for("/", "k663").escapes, ESCAPES_SAFE);
    ck_assert_logged("cannot read /: Is a directory");

    char link[] = "/tmp/settings.XXXXXX";
    close(mkstemp(link));
    const char *targets[] = {"/nowhere.conf", link};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        unlink(link);
        ck_assert_int_eq(symlink(targets[i], link), 0);
        enum escape_policy escapes = load_for(link, "k663").escapes;
        unlink(link);
        ck_assert_int_eq(escapes, ESCAPES_SAFE);
    }
}
END_TEST

void add_settings_tests(TCase *tests)
{
    tcase_add_test(tests, no_file_is_needed);
    tcase_add_test(tests, the_narrowest_section_wins_wherever_it_stands);
    tcase_add_test(tests, takes_lines_as_people_type_them);
    tcase_add_test(tests, each_bad_line_is_named_and_the_rest_holds);
    tcase_add_test(tests, a_bad_escape_value_opens_nothing);
    tcase_add_loop_test(tests, a_bad_line_takes_away_what_it_may_have_forbidden, 0,
                        COUNT_OF(bad_lines));
    tcase_add_loop_test(tests, no_logged_slip_opens_a_reader_that_was_closed, 0, 4);
    tcase_add_loop_test(tests, of_a_file_that_is_read_in_part_only_the_restrictions_count, 0, 2);
    tcase_add_test(tests, only_a_file_that_is_not_there_leaves_the_default);
}

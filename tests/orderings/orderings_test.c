// Explores every scenario. `orderings LIMIT` prints the steps of that limit instead, by its number.
#include <check.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/text_file.h"
#include "tests/orderings/explorer.h"
#include "tests/orderings/scenarios.h"

static const char *const limit_titles[LIMIT_COUNT] = {
    [LIMIT_SELF_POWERED] = "The reader powers a new card before it tells of the swap.",
    [LIMIT_RESET] = "A swap falls into the reset of a card with no fixed UID.",
    [LIMIT_FIRST_UID] = "A swap comes just before the driver first reads the UID.",
    [LIMIT_LOST] = "A notification is lost.",
    [LIMIT_SESSION_ENDS] = "A notification cannot be placed in time.",
    [LIMIT_HELD_UP] = "pcscd holds a call up for a whole swap.",
    [LIMIT_FIRST_T0_COMMAND] = "pcscd holds up a command that looks like a direct connection's.",
    [LIMIT_LATE_WRITE] = "pcscd writes a slot's state late.",
    [LIMIT_SLOW_HOST] = "Another host looks too seldom.",
};

static bool met_limit[LIMIT_COUNT];

START_TEST(no_ordering_breaks_a_rule)
{
    static struct exploration exploration;
    // The hosts' scenarios come last, and are the quickest to find fault with the hosts' machines.
    const struct scenario *chosen = getenv("ORDERINGS_BACKWARDS") != NULL
                                        ? &scenarios[scenario_count - 1 - (size_t)_i]
                                        : &scenarios[_i];
    explore(chosen, NO_LIMIT, &exploration);
    printf("%9zu states: %s\n", exploration.states, chosen->name);
    if (exploration.counter_example[0] != '\0')
        puts(exploration.counter_example);
    fflush(stdout);
    ck_assert_msg(exploration.counter_example[0] == '\0', "see the steps above");
    for (size_t i = 0; i < LIMIT_COUNT; i++)
        met_limit[i] |= exploration.met_limit[i];
}
END_TEST

START_TEST(the_manual_lists_exactly_the_limits_that_were_met)
{
    size_t size = 0;
    uint8_t *raw = file_read(TEST_DATA "/../../docs/reliability.md", 1 << 20, &size);
    ck_assert_ptr_nonnull(raw);
    char *page = text_file_decode(bytes_of(raw, size));
    char *list = strstr(page, "\n## Limits");
    ck_assert_ptr_nonnull(list);
    char *end = strstr(list + 1, "\n## ");
    if (end != NULL)
        *end = '\0';

    size_t listed = 0;
    for (const char *item = list; (item = strstr(item + 1, "\n- ")) != NULL;)
        listed++;
    for (size_t i = NO_LIMIT + 1; i < LIMIT_COUNT; i++) {
        ck_assert_msg(met_limit[i], "no ordering meets this limit: %s", limit_titles[i]);
        ck_assert_msg(strstr(list, limit_titles[i]) != NULL, "not listed: %s", limit_titles[i]);
    }
    ck_assert_uint_eq(listed, LIMIT_COUNT - 1);
    free(page);
    free(raw);
}
END_TEST

static int show_limit(const char *number)
{
    static struct exploration exploration;
    unsigned long limit = strtoul(number, NULL, 10);
    for (size_t i = 0; i < scenario_count && limit > NO_LIMIT && limit < LIMIT_COUNT; i++) {
        explore(&scenarios[i], (enum limit)limit, &exploration);
        if (exploration.counter_example[0] != '\0') {
            printf("%s\n%s\n", limit_titles[limit], exploration.counter_example);
            return EXIT_SUCCESS;
        }
    }
    fprintf(stderr, "Name a limit by its place in docs/reliability.md, from 1 to %d.\n",
            LIMIT_COUNT - 1);
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    if (argc > 1)
        return show_limit(argv[1]);
    TCase *tests = tcase_create("orderings");
    tcase_add_loop_test(tests, no_ordering_breaks_a_rule, 0, (int)scenario_count);
    tcase_add_test(tests, the_manual_lists_exactly_the_limits_that_were_met);
    Suite *suite = suite_create("orderings");
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_set_fork_status(runner, CK_NOFORK); // the last test needs what the others have met
    srunner_run_all(runner, CK_NORMAL);
    int failures = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

// The calling patterns of pcscd's event thread and of its application threads.
#include "ifdhandler/presence.h"
#include "tests/unit/harness.h"

static struct presence presence;

// A wait that should return is given for ever, so that the test fails by its own time limit.
static void wait_for_news(void)
{
    presence_wait(&presence, DEADLINE_NEVER);
}

static bool sleeps_through(void)
{
    struct deadline deadline = deadline_in_ms(40);
    presence_wait(&presence, deadline);
    return deadline_passed(deadline);
}

static void *tell(void *answer)
{
    *(bool *)answer = presence_tell(&presence);
    return NULL;
}

static bool tell_an_application(void)
{
    bool answer = false;
    pthread_t thread;
    pthread_create(&thread, NULL, tell, &answer);
    pthread_join(thread, NULL);
    return answer;
}

static void *power(void *unused)
{
    presence_note_call(&presence, WRITES_PRESENT);
    return unused;
}

static void *power_and_disconnect(void *unused)
{
    power(unused);
    presence_stop(&presence);
    return unused;
}

static void in_an_application(void *(*calls)(void *))
{
    pthread_t thread;
    pthread_create(&thread, NULL, calls, NULL);
    pthread_join(thread, NULL);
}

static void start(bool with_card)
{
    presence_init(&presence);
    presence_expect_waits(&presence);
    if (with_card)
        presence_insert(&presence);
    ck_assert(presence_tell(&presence) == with_card);
    ck_assert(sleeps_through());
}

static void swap(void)
{
    presence_remove(&presence);
    presence_insert(&presence);
}

START_TEST(a_new_card_takes_no_command_before_a_connection_to_it)
{
    start(true);
    ck_assert(!presence_command_is_stale(&presence, true));
    swap();
    presence_note_connection(&presence); // still to the old card
    wait_for_news();
    ck_assert(!presence_tell(&presence));
    wait_for_news();
    ck_assert(presence_tell(&presence) && presence_command_is_stale(&presence, true));
    presence_note_connection(&presence);
    ck_assert(!presence_command_is_stale(&presence, true));
}
END_TEST

START_TEST(a_swap_shows_absent_until_the_event_thread_has_looked)
{
    start(true);
    swap();
    ck_assert(!tell_an_application());
    wait_for_news();
    ck_assert(!presence_tell(&presence)); // before a power-down, where pcscd ignores it
    ck_assert(!presence_tell(&presence));
    wait_for_news();
    ck_assert(presence_tell(&presence));
    ck_assert(sleeps_through());
}
END_TEST

START_TEST(a_swap_outside_the_wait_is_not_lost)
{
    start(false);
    presence_insert(&presence);
    wait_for_news();
    ck_assert(presence_tell(&presence));
    swap();
    ck_assert(!presence_tell(&presence)); // before the power-up, where pcscd ignores it
    wait_for_news();
    ck_assert(!presence_tell(&presence));
    wait_for_news();
    ck_assert(presence_tell(&presence));
}
END_TEST

START_TEST(an_application_does_not_swallow_an_arrival)
{
    start(false);
    presence_insert(&presence);
    ck_assert(tell_an_application());
    wait_for_news();
    ck_assert(presence_tell(&presence));
}
END_TEST

START_TEST(a_card_that_was_never_shown_wakes_nobody)
{
    start(false);
    presence_insert(&presence);
    presence_remove(&presence);
    ck_assert(sleeps_through());
}
END_TEST

START_TEST(a_stop_before_the_wait_ends_just_that_wait)
{
    start(true);
    presence_stop(&presence);
    wait_for_news();
    ck_assert(sleeps_through());
}
END_TEST

START_TEST(a_removal_waits_for_an_application_that_is_about_to_write_present)
{
    start(true);
    ck_assert(tell_an_application());
    presence_remove(&presence);
    ck_assert(presence_tell(&presence));
    in_an_application(power);
    ck_assert(presence_tell(&presence));
    wait_for_news();
    ck_assert(!presence_tell(&presence));
}
END_TEST

START_TEST(a_removal_shows_as_soon_as_that_application_calls_again)
{
    start(true);
    presence_remove(&presence);
    in_an_application(power_and_disconnect);
    ck_assert(!presence_tell(&presence));
}
END_TEST

START_TEST(a_new_card_waits_for_an_application_that_is_about_to_write_absent)
{
    start(false);
    ck_assert(!tell_an_application());
    presence_insert(&presence);
    ck_assert(!presence_tell(&presence));
    wait_for_news();
    ck_assert(presence_tell(&presence));
}
END_TEST

START_TEST(present_written_after_the_removal_is_undone_by_another_removal)
{
    start(true);
    presence_remove(&presence);
    wait_for_news();
    ck_assert(!presence_tell(&presence));
    in_an_application(power);
    wait_for_news();
    ck_assert(presence_tell(&presence));
    wait_for_news();
    ck_assert(!presence_tell(&presence));
    ck_assert(sleeps_through());
}
END_TEST

START_TEST(a_host_that_only_polls_sees_a_swap)
{
    presence_init(&presence);
    presence_insert(&presence);
    ck_assert(presence_tell(&presence));
    swap();
    ck_assert(!presence_tell(&presence));
    ck_assert(!presence_tell(&presence));
    deadline_sleep(deadline_in_ms(600));
    ck_assert(presence_tell(&presence));
}
END_TEST

void add_presence_tests(TCase *tests)
{
    tcase_add_test(tests, a_new_card_takes_no_command_before_a_connection_to_it);
    tcase_add_test(tests, a_swap_shows_absent_until_the_event_thread_has_looked);
    tcase_add_test(tests, a_swap_outside_the_wait_is_not_lost);
    tcase_add_test(tests, an_application_does_not_swallow_an_arrival);
    tcase_add_test(tests, a_card_that_was_never_shown_wakes_nobody);
    tcase_add_test(tests, a_stop_before_the_wait_ends_just_that_wait);
    tcase_add_test(tests, a_removal_waits_for_an_application_that_is_about_to_write_present);
    tcase_add_test(tests, a_removal_shows_as_soon_as_that_application_calls_again);
    tcase_add_test(tests, a_new_card_waits_for_an_application_that_is_about_to_write_absent);
    tcase_add_test(tests, present_written_after_the_removal_is_undone_by_another_removal);
    tcase_add_test(tests, a_host_that_only_polls_sees_a_swap);
}

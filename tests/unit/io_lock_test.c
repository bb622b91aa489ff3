// The order in which a reader's slots are served.
#include <stdatomic.h>

#include "ifdhandler/io_lock.h"
#include "support/deadline.h"
#include "tests/unit/harness.h"

static struct io_lock lock;
static atomic_uint served;
static unsigned escape_place;
static unsigned command_place;

static void *escape(void *unused)
{
    ck_assert(io_lock_take_all(&lock));
    escape_place = ++served;
    io_lock_release_all(&lock);
    return unused;
}

static void *command_on_slot_1(void *unused)
{
    ck_assert(io_lock_take_slot(&lock, 1));
    command_place = ++served;
    io_lock_release_slot(&lock, 1);
    return unused;
}

static void *monitor(void *unused)
{
    io_lock_take_all_for_monitor(&lock);
    io_lock_release_all(&lock);
    return unused;
}

static bool has_waiter(void)
{
    pthread_mutex_lock(&lock.mutex);
    bool has_one = lock.queue != NULL;
    pthread_mutex_unlock(&lock.mutex);
    return has_one;
}

static pthread_t start(void *(*call)(void *))
{
    pthread_t thread;
    pthread_create(&thread, NULL, call, NULL);
    deadline_sleep(deadline_in_ms(50));
    return thread;
}

static void make_slot_0_of_a_parallel_reader_busy(void)
{
    io_lock_init(&lock);
    io_lock_set_online(&lock, 3, 3);
    ck_assert(io_lock_take_slot(&lock, 0));
}

START_TEST(no_command_overtakes_a_waiting_escape)
{
    make_slot_0_of_a_parallel_reader_busy();
    pthread_t first = start(escape);
    while (!has_waiter())
        deadline_sleep(deadline_in_ms(1));
    pthread_t second = start(command_on_slot_1);
    io_lock_release_slot(&lock, 0);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    ck_assert_uint_eq(escape_place + 1, command_place);
}
END_TEST

START_TEST(a_waiting_monitor_holds_no_slot_up)
{
    make_slot_0_of_a_parallel_reader_busy();
    pthread_t waiting = start(monitor);
    command_on_slot_1(NULL);
    io_lock_release_slot(&lock, 0);
    pthread_join(waiting, NULL);
}
END_TEST

void add_io_lock_tests(TCase *tests)
{
    tcase_add_test(tests, no_command_overtakes_a_waiting_escape);
    tcase_add_test(tests, a_waiting_monitor_holds_no_slot_up);
}

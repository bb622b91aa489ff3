// Races between a status reply and a notification, which no simulated reader can be made to run.
#include "tests/unit/harness.h"
#include "transport/ccid_presence.h"

enum {
    POLL_INTERVAL_MS = 50,
    KEEP_ALIVE_MS = 2000
};

static void ignore_event(void *context, unsigned slot, enum card_event event)
{
    (void)context, (void)slot, (void)event;
}

static void ignore_wake(void *context)
{
    (void)context;
}

static struct link_owner owner = {
    .poll_interval_ms = POLL_INTERVAL_MS,
    .card_event = ignore_event,
    .wake = ignore_wake,
};

// A serial coupler with an empty slot, soon after the open.
static struct ccid_link new_link(void)
{
    owner.log = test_log();
    return (struct ccid_link){
        .link = {.owner = &owner, .slot_count = 1},
        .keep_alive_ms = KEEP_ALIVE_MS,
        .notifies = true,
        .slots[0].has_backlog = true,
    };
}

static void answer_poll_with_a_card(struct ccid_link *ccid)
{
    struct ccid_call poll = {
        .command.type = CCID_GET_SLOT_STATUS,
        .reply.status = CCID_CARD_INACTIVE,
    };
    ccid_learn_from_reply(ccid, &poll, false);
}

START_TEST(a_coupler_that_missed_a_card_is_polled)
{
    struct ccid_link ccid = new_link();
    answer_poll_with_a_card(&ccid);
    ck_assert(ccid.slots[0].present && !ccid.notifies);
}

START_TEST(a_notification_during_a_poll_ends_the_polling)
{
    struct ccid_link ccid = new_link();
    ccid_on_slot_change(&ccid, hex("03"));
    answer_poll_with_a_card(&ccid);
    ck_assert(ccid.slots[0].present && ccid.notifies);
}

void add_ccid_presence_tests(TCase *tests)
{
    tcase_add_test(tests, a_coupler_that_missed_a_card_is_polled);
    tcase_add_test(tests, a_notification_during_a_poll_ends_the_polling);
}

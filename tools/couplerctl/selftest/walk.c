#include "tools/couplerctl/selftest/walk.h"

#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/selftest/assumptions.h"
#include "tools/couplerctl/selftest/exchanges.h"
#include "tools/couplerctl/selftest/person.h"
#include "tools/couplerctl/text/output.h"

enum {
    TIMED_COMMANDS = 20,
    // A little more than the 0.5 s within which the driver expects a waiting notification.
    QUIET_MS = 600,
};

#define GET_UID BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0)

static uint16_t event_count(const struct pcsc_slot *slot)
{
    return (uint16_t)(slot->state.dwEventState >> 16);
}

static double ms_since(gint64 start)
{
    return (double)(g_get_monotonic_time() - start) / 1000;
}

// Waits for the slot to have a card or none, after at least `events` card events.
static bool await_slot(struct selftest *test, bool has_card, unsigned events, struct result *result)
{
    struct pcsc_slot *slot = test->connection->slot;
    uint16_t first = event_count(slot);
    struct deadline end = deadline_in_ms(test->step_timeout_ms);
    while (pcsc_slot_has_card(slot) != has_card || (uint16_t)(event_count(slot) - first) < events) {
        LONG outcome = pcsc_await_states(&slot->state, 1, end);
        if (outcome == SCARD_S_SUCCESS && (slot->state.dwEventState & SCARD_STATE_UNKNOWN))
            outcome = SCARD_E_READER_UNAVAILABLE;
        if (was_interrupted())
            *result = not_checked("the test was interrupted");
        else if (outcome != SCARD_S_SUCCESS)
            *result = fails("%s", pcsc_explain(outcome));
        else if (deadline_passed(end))
            *result = fails("pcscd did not show it within %g s", test->step_timeout_ms / 1000.0);
        else
            continue;
        return false;
    }
    test->stray_events += (uint16_t)(event_count(slot) - first) - events;
    return true;
}

// False if a card has come or gone since the last look, or does so in the quiet time.
static bool stays_as_it_is(struct selftest *test, struct result *result)
{
    struct pcsc_slot *slot = test->connection->slot;
    uint16_t before = event_count(slot);
    deadline_sleep(deadline_in_ms(QUIET_MS));
    pcsc_slot_read_state(slot);
    uint16_t events = (uint16_t)(event_count(slot) - before);
    test->stray_events += events;
    if (events > 0)
        *result = fails("%u more card events followed: the card moved, or the reader made them up",
                        events);
    return events == 0;
}

// Only a storage card's ATR is shown: other ATRs can hold a serial number.
static void note_card(struct selftest *test)
{
    const struct pcsc_slot *slot = test->connection->slot;
    g_autofree char *atr = hex_text(pcsc_slot_atr(slot), " ");
    bool is_storage = pseudo_atr_parse_storage(pcsc_slot_atr(slot), &(struct pix){0});
    g_string_append_printf(test->cards, "%s, with a UID of %zu bytes%s%s\n", card_name(slot),
                           test->uid.size, is_storage ? ", ATR " : "", is_storage ? atr : "");
}

static struct result read_and_time_card(struct selftest *test)
{
    struct connection *connection = test->connection;
    gint64 start = g_get_monotonic_time();
    connection->protocol = 0; // which has transmit() connect to the new card
    if (!transmit(connection, GET_UID))
        return fails("the card was reported, but could not be asked for its UID");
    double first_ms = ms_since(start);
    if (!exchange_apdu(test, GET_UID) || connection->answer.size <= 2)
        return fails("GET DATA gave no UID, and the status %04X", last_status(test));
    if (bytes_equal(response_data(connection->answer), buffer_bytes(&test->uid)))
        return fails("the UID is the first card's: the same card came back, or the reader kept it");
    buffer_clear(&test->uid);
    put_bytes(&test->uid, response_data(connection->answer));
    note_card(test);

    double total_ms = 0;
    double slowest_ms = 0;
    for (unsigned i = 0; i < TIMED_COMMANDS; i++) {
        start = g_get_monotonic_time();
        if (!transmit(connection, GET_UID) ||
            !bytes_equal(response_data(connection->answer), buffer_bytes(&test->uid)))
            return fails("GET DATA did not give the same UID each time");
        double ms = ms_since(start);
        total_ms += ms;
        slowest_ms = MAX(slowest_ms, ms);
    }
    return holds("%.1f ms from pcscd's event to the UID; then GET DATA took %.1f ms on average, "
                 "and at most %.1f ms",
                 first_ms, total_ms / TIMED_COMMANDS, slowest_ms);
}

static bool examine_card(struct selftest *test, struct result *result)
{
    *result = read_and_time_card(test);
    if (result->verdict != VERDICT_HOLDS)
        return false;
    check_assumptions_on_card(test);
    return stays_as_it_is(test, result);
}

static bool old_connection_is_dead(struct selftest *test, struct result *result)
{
    struct connection *connection = test->connection;
    bool is_dead = pcsc_transmit(connection->handle, connection->protocol, GET_UID,
                                 &connection->storage) != SCARD_S_SUCCESS;
    if (!is_dead)
        *result = fails("a command for the card that had left was still answered");
    return is_dead;
}

static bool tap(struct selftest *test, struct result *result)
{
    if (pcsc_slot_has_card(test->connection->slot)) {
        remark("First take the card off the reader.");
        if (!await_slot(test, false, 1, result))
            return false;
    }
    remark("Step 1 of 3: put a card on the reader, and leave it there.");
    return await_slot(test, true, 1, result) && examine_card(test, result);
}

static bool swap(struct selftest *test, struct result *result)
{
    remark("Step 2 of 3: swap it for another card as fast as you can, and leave that there.");
    return await_slot(test, true, 2, result) && old_connection_is_dead(test, result) &&
           examine_card(test, result);
}

static bool removal(struct selftest *test, struct result *result)
{
    remark("Step 3 of 3: take the card away.");
    *result = holds("the slot stayed empty, and the card's connection ended");
    return await_slot(test, false, 1, result) && old_connection_is_dead(test, result) &&
           stays_as_it_is(test, result);
}

void walk_through_steps(struct selftest *test)
{
    static const struct {
        const char *subject;
        bool (*run)(struct selftest *test, struct result *result);
    } steps[] = {
        [STEP_TAP] = {"tap", tap},
        [STEP_SWAP] = {"swap", swap},
        [STEP_REMOVAL] = {"removal", removal},
    };
    bool goes_on = true;
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        test->steps[i] = not_checked("the test ended before this step");
        goes_on = goes_on && steps[i].run(test, &test->steps[i]);
        test->steps[i].subject = steps[i].subject;
    }
}

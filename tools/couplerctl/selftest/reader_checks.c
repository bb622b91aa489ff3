// The checks that need no card: they judge the steps, read a setting, or ask the person.
#include <reader.h>

#include "protocol/ccid.h"
#include "readers/acs/commands.h"
#include "tools/couplerctl/selftest/checks.h"
#include "tools/couplerctl/selftest/exchanges.h"
#include "tools/couplerctl/selftest/person.h"
#include "tools/couplerctl/vendors/controls.h"

enum {
    // dwMaxCCIDMessageLength in a SpringCore's USB descriptor.
    SPRINGCORE_MESSAGE_SIZE = 65554
};

#define NEEDS_PERSON "it needs an answer at a terminal"

struct result check_no_stray_events(struct selftest *test)
{
    if (test->stray_events > 0)
        return fails(
            "%u card events came that no step asked for; a card that wobbles gives the same",
            test->stray_events);
    if (test->steps[STEP_REMOVAL].verdict != VERDICT_HOLDS)
        return not_checked("it needs all three steps");
    return holds("pcscd showed each tap and removal once, and nothing else");
}

struct result check_old_acr122(struct selftest *test)
{
    const char *firmware = test->connection->slot->firmware;
    if (firmware == NULL || !g_regex_match_simple("^ACR122U20[0-4]", firmware, 0, 0))
        return not_checked("this reader has other firmware");
    return check_no_stray_events(test);
}

struct result check_led_colours(struct selftest *test)
{
    static const struct {
        const char *name;
        struct leds leds;
    } colours[] = {
        {"red", {.red = LED_ON}}, {"green", {.green = LED_ON}}, {"blue", {.blue = LED_ON}}};
    if (!can_ask())
        return not_checked(NEEDS_PERSON);
    struct connection *connection = test->connection;
    struct result result = holds("the person saw each colour");
    for (size_t i = 0; i < COUNT_OF(colours) && result.verdict == VERDICT_HOLDS; i++) {
        if (!connection->controls->set_leds(connection, colours[i].leds))
            return fails("the command for the LEDs failed");
        enum reply reply = ask_person("Does the reader show %s?", colours[i].name);
        if (reply != REPLY_YES)
            result = reply == REPLY_NO ? fails("the person did not see %s", colours[i].name)
                                       : not_checked(NEEDS_PERSON);
    }
    // Giving the LEDs back would also undo `beep = off`.
    connection->controls->set_leds(connection, (struct leds){0});
    return result;
}

struct result check_sams(struct selftest *test)
{
    g_autoptr(GPtrArray) slots = list_slots();
    unsigned sockets = 0;
    unsigned sams = 0;
    for (unsigned i = 0; slots != NULL && i < slots->len; i++) {
        const struct pcsc_slot *slot = slots->pdata[i];
        if (slot->role == ROLE_SAM && pcsc_slots_share_reader(slot, test->connection->slot)) {
            sockets++;
            sams += pcsc_slot_has_card(slot);
        }
    }
    if (sockets == 0)
        return not_checked("this reader shows no SAM socket");
    if (ask_person("pcscd shows %u SAMs in this reader. Is that how many are fitted?", sams) ==
        REPLY_NO)
        return fails("pcscd shows %u SAMs, and the person knows of another number", sams);
    return not_checked("pcscd shows %u SAMs in %u sockets; as the driver also finds a SAM by "
                       "powering it, only `log = trace` tells",
                       sams, sockets);
}

struct result check_message_size(struct selftest *test)
{
    uint32_t size = 0;
    DWORD length = sizeof size;
    if (SCardGetAttrib(test->connection->handle, SCARD_ATTR_MAXINPUT, (BYTE *)&size, &length) !=
        SCARD_S_SUCCESS)
        return not_checked("the driver does not tell the longest message");
    size += CCID_HEADER_SIZE;
    return (size == SPRINGCORE_MESSAGE_SIZE ? holds : fails)(
        "its longest message has %u bytes, and on USB %d", size, SPRINGCORE_MESSAGE_SIZE);
}

static bool read_signals(struct selftest *test, uint8_t *signals)
{
    if (!exchange_escape(test, BYTES(ACS_ESCAPE, ACS_SIGNALS, 0)) ||
        test->connection->answer.size == 0)
        return false;
    *signals = test->connection->answer.data[0];
    return true;
}

struct result check_stored_signals(struct selftest *test)
{
    uint8_t signals = 0;
    if (!read_signals(test, &signals))
        return not_checked("the setting could not be read");
    return not_checked("the setting is %02X; only a write and a restart would tell", signals);
}

struct result check_beep_bit(struct selftest *test)
{
    uint8_t signals = 0;
    const char *firmware = test->connection->slot->firmware;
    if (firmware == NULL || !g_regex_match_simple("_V[5-9]\\d\\d", firmware, 0, 0))
        return not_checked("this reader has other firmware");
    if (test->steps[STEP_TAP].verdict != VERDICT_HOLDS || !read_signals(test, &signals))
        return not_checked("it needs a tap, and the setting");
    enum reply reply = ask_person("Did the reader beep when you put a card on it?");
    if (reply == REPLY_NONE)
        return not_checked("the setting is %02X; " NEEDS_PERSON, signals);
    bool should_beep = (signals & family_of(test->connection)->signals.beep_on_bits) != 0;
    return (should_beep == (reply == REPLY_YES) ? holds : fails)(
        "the setting is %02X, and the person heard %s", signals,
        reply == REPLY_YES ? "a beep" : "no beep");
}

struct result check_slow_card(struct selftest *test)
{
    (void)test;
    return not_checked("no harmless command keeps this reader busy for seconds");
}

struct result check_firmware_version(struct selftest *test)
{
    const char *firmware = test->connection->slot->firmware;
    if (firmware == NULL)
        return fails("the driver got no version");
    enum reply reply =
        ask_person("Does the reader's label or delivery note say firmware %s?", firmware);
    if (reply == REPLY_NONE)
        return not_checked("the driver reads %s; " NEEDS_PERSON, firmware);
    return (reply == REPLY_YES ? holds : fails)("the driver reads %s, and the person %s", firmware,
                                                reply == REPLY_YES ? "agrees" : "disagrees");
}

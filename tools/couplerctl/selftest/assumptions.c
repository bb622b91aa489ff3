#include "tools/couplerctl/selftest/assumptions.h"

#include "readers/acs/acs.h"
#include "readers/identive/identive.h"
#include "readers/springcard/springcard.h"
#include "tools/couplerctl/selftest/checks.h"
#include "tools/couplerctl/selftest/person.h"

enum {
    MAX_FAMILIES = 3
};

struct assumption {
    const char *text; // as in docs/readers.md
    // Whom it concerns: each member that is set must fit.
    const struct vendor *vendor;
    const struct family *families[MAX_FAMILIES];
    bool (*concerns)(const struct model *model);
    // Either of these.
    struct result (*check_on_card)(struct selftest *test);
    struct result (*check_on_reader)(struct selftest *test);
};

static bool is_serial(const struct model *model)
{
    return model->serial != NULL;
}

static bool is_on_network(const struct model *model)
{
    return model->is_on_network != NULL;
}

static bool is_usb_or_serial(const struct model *model)
{
    return !is_on_network(model);
}

static bool speaks_ccid(const struct model *model)
{
    return model->serial != &epcsc_protocol;
}

static const struct assumption assumptions[] = {
    {"slot 0 is the contactless one, if the coupler does not name its slots",
     .vendor = &springcard_vendor, .check_on_card = check_contactless_slot},
    {"what the CSB6 and K663 manuals agree on holds",
     .families = {&h663_family, &h512_family, &e663_family},
     .check_on_card = check_common_commands},
    {"it takes APDUs as escapes", .families = {&springcore_family},
     .check_on_card = check_apdu_as_escape},
    {"LOAD KEYS names a slot as GENERAL AUTHENTICATE does", .families = {&springcore_family},
     .check_on_card = check_two_keys},
    {"its value command has the K663's operand", .families = {&springcore_family},
     .check_on_card = check_increment},
    {"its first three LEDs are red, green and blue", .families = {&springcore_family},
     .check_on_reader = check_led_colours},
    {"a status request during a slow command is refused without harm to it",
     .vendor = &springcard_vendor, .concerns = is_serial, .check_on_card = check_slow_command},
    {"its LED and buzzer setting may be stored, so it is written only when it differs",
     .families = {&acr128_family}, .check_on_reader = check_stored_signals},
    {"GetSlotStatus tells whether a SAM was there when the reader started",
     .vendor = &springcard_vendor, .concerns = is_usb_or_serial, .check_on_reader = check_sams},
    {"it gives the same CCID descriptor as on USB", .families = {&springcore_family},
     .concerns = is_serial, .check_on_reader = check_message_size},
    {"what the page on the network lists holds", .concerns = is_on_network,
     .check_on_card = check_slow_command},
    {"it hands its next waiting notification over within 0.5 s", .concerns = speaks_ccid,
     .check_on_reader = check_no_stray_events},
    {"GetSlotStatus tells the truth on firmware 2.00 to 2.04 too, where acsccid goes by "
     "notifications alone",
     .families = {&acr122_family}, .check_on_reader = check_old_acr122},
    {"from firmware 500 on, the beep is bit 4 of its stored setting", .families = {&acr1281_family},
     .check_on_reader = check_beep_bit},
    {"they have their siblings' card commands", .families = {&acr1251_family, &acr1552_family},
     .check_on_card = check_block_read},
    {"at least two volatile keys", .families = {&acr1251_family, &acr1552_family},
     .check_on_card = check_two_keys},
    {"ISO 15693 blocks that it refuses can be reached through its transparent session",
     .families = {&acr1552_family}, .check_on_card = check_iso15693_read},
    {"GET DATA gives status 81 once the connected card has left", .families = {&multi_iso_family},
     .check_on_reader = check_no_stray_events},
    {"does not disturb a card", .families = {&multi_iso_family},
     .check_on_card = check_selection_lasts},
    {"a request during a slow command is dropped or answered after it",
     .families = {&multi_iso_family}, .check_on_reader = check_slow_card},
    {"the firmware version comes low byte first", .families = {&multi_iso_family},
     .check_on_reader = check_firmware_version},
    {"it has the RS232 model's APDUs", .families = {&multi_iso_usb_family},
     .check_on_card = check_block_read},
};

static bool concerns(const struct assumption *assumption, const struct model *model)
{
    bool has_family = assumption->families[0] == NULL;
    for (size_t i = 0; i < MAX_FAMILIES; i++)
        has_family |= assumption->families[i] == model->family;
    return (assumption->vendor == NULL || assumption->vendor == model->vendor) && has_family &&
           (assumption->concerns == NULL || assumption->concerns(model));
}

void list_assumptions(struct selftest *test)
{
    for (size_t i = 0; i < COUNT_OF(assumptions); i++) {
        struct result result = not_checked("the test ended before this check");
        result.subject = assumptions[i].text;
        if (concerns(&assumptions[i], test->connection->slot->model))
            g_array_append_val(test->assumptions, result);
    }
}

static bool card_has_moved(const struct selftest *test)
{
    struct pcsc_slot now = *test->connection->slot;
    pcsc_slot_read_state(&now);
    return pcsc_card_has_moved(&test->connection->slot->state, &now.state);
}

static void run_checks(struct selftest *test, bool on_card)
{
    unsigned position = 0;
    for (size_t i = 0; i < COUNT_OF(assumptions) && !was_interrupted(); i++) {
        const struct assumption *assumption = &assumptions[i];
        if (!concerns(assumption, test->connection->slot->model))
            continue;
        struct result *result = &g_array_index(test->assumptions, struct result, position++);
        if (result->verdict != VERDICT_NOT_CHECKED ||
            on_card != (assumption->check_on_card != NULL))
            continue;
        *result = (on_card ? assumption->check_on_card : assumption->check_on_reader)(test);
        if (on_card && result->verdict == VERDICT_FAILS && card_has_moved(test))
            result->verdict = VERDICT_NOT_CHECKED;
        result->subject = assumption->text;
    }
}

void check_assumptions_on_card(struct selftest *test)
{
    run_checks(test, true);
}

void check_assumptions_on_reader(struct selftest *test)
{
    run_checks(test, false);
}

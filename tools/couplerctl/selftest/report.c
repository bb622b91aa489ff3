#include "tools/couplerctl/selftest/report.h"

#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/versions.h"

static const char *const verdicts[] = {
    [VERDICT_NOT_CHECKED] = "not checked", [VERDICT_HOLDS] = "holds", [VERDICT_FAILS] = "fails"};

static const struct result *assumptions_of(const struct selftest *test)
{
    return &g_array_index(test->assumptions, struct result, 0);
}

static void put_results(GString *text, const char *margin, const struct result *results,
                        unsigned count)
{
    for (const struct result *result = results; result < results + count; result++)
        g_string_append_printf(text, "%s%-12s %s\n%s%-12s   %s\n", margin,
                               verdicts[result->verdict], result->subject, margin, "",
                               result->detail);
}

static void put_all_results(GString *text, const char *margin, const struct selftest *test)
{
    g_autofree char *indent = g_strconcat(margin, "  ", NULL);
    g_string_append_printf(text, "%sSteps\n", margin);
    put_results(text, indent, test->steps, STEP_COUNT);
    g_string_append_printf(text, "%sThe driver's assumptions about this model\n", margin);
    put_results(text, indent, assumptions_of(test), test->assumptions->len);
}

GString *report_as_file(const struct selftest *test)
{
    const struct pcsc_slot *slot = test->connection->slot;
    g_autofree char *versions = versions_text();
    GString *text = g_string_new(NULL);
    g_string_append_printf(text, "# Selftest of the %s: model %s, firmware %s\n# %s\n",
                           slot->model->title, slot->model->name,
                           slot->firmware != NULL ? slot->firmware : "unknown", versions);
    // coupler-sim sets this for its command.
    if (g_getenv("COUPLER_SIM_SOCKET") != NULL)
        g_string_append(text, "# This ran in the simulator, and says nothing of hardware.\n");
    g_auto(GStrv) cards = g_strsplit(test->cards->str, "\n", -1);
    for (char **card = cards; *card != NULL && **card != '\0'; card++)
        g_string_append_printf(text, "# Card: %s\n", *card);
    put_all_results(text, "# ", test);
    g_string_append_printf(text,
                           "# Exchanges, for coupler-sim's --replay. The headers are rebuilt, and "
                           "01 02 03 stands for a card's data.\n%s",
                           test->exchanges->str);
    return text;
}

void print_results(const struct selftest *test)
{
    g_autoptr(GString) text = g_string_new(NULL);
    put_all_results(text, "", test);
    print("%s", text->str);
}

static json_object *results_as_json(const struct result *results, unsigned count)
{
    json_object *array = json_object_new_array();
    for (const struct result *result = results; result < results + count; result++) {
        json_object *entry = json_object_new_object();
        json_add_text(entry, "subject", result->subject);
        json_add_text(entry, "verdict", verdicts[result->verdict]);
        json_add_text(entry, "detail", result->detail);
        json_object_array_add(array, entry);
    }
    return array;
}

void print_results_as_json(const struct selftest *test, const char *path)
{
    json_object *object = json_object_new_object();
    json_add_text(object, "model", test->connection->slot->model->name);
    json_add_text(object, "firmware", test->connection->slot->firmware);
    json_add_text(object, "report", path);
    json_object_object_add(object, "steps", results_as_json(test->steps, STEP_COUNT));
    json_object_object_add(object, "assumptions",
                           results_as_json(assumptions_of(test), test->assumptions->len));
    print_json(object);
}

bool has_passed(const struct selftest *test)
{
    for (unsigned i = 0; i < test->assumptions->len; i++)
        if (assumptions_of(test)[i].verdict == VERDICT_FAILS)
            return false;
    return test->steps[STEP_REMOVAL].verdict == VERDICT_HOLDS;
}

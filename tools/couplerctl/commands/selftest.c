#include <errno.h>
#include <unistd.h>

#include "cardfile/cardfile.h"
#include "protocol/apdu.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/selftest/assumptions.h"
#include "tools/couplerctl/selftest/exchanges.h"
#include "tools/couplerctl/selftest/person.h"
#include "tools/couplerctl/selftest/report.h"
#include "tools/couplerctl/selftest/walk.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    USUAL_STEP_TIMEOUT_MS = 60000,
    ANYONE_MAY_READ = 0644,
};

static char *output_path;
static char *timeout_text;
static gboolean may_write;
static gboolean as_json;

static char *unused_path(const struct model *model)
{
    char *path = g_strdup_printf("selftest-%s.txt", model->name);
    for (unsigned number = 2; g_file_test(path, G_FILE_TEST_EXISTS); number++) {
        g_free(path);
        path = g_strdup_printf("selftest-%s-%u.txt", model->name, number);
    }
    return path;
}

// Before the person has done the work.
static bool can_create(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    if (g_file_test(path, G_FILE_TEST_EXISTS))
        return fail("%s exists, and is left as it is", path);
    return access(folder, W_OK | X_OK) == 0 ||
           fail("cannot write %s: %s; name another file with --output", path, g_strerror(errno));
}

static bool can_test(const struct pcsc_slot *slot)
{
    if (!slot->is_ours || slot->model == NULL)
        return fail("ifd-coupler does not serve %s; `couplerctl doctor` looks for the cause",
                    slot->title);
    if (slot->outage != NULL)
        return fail("the reader is unavailable: %s", slot->outage);
    return slot->role == ROLE_CONTACTLESS || fail("the selftest is for a contactless slot");
}

static bool deliver(const struct selftest *test, const char *path)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) report = report_as_file(test);
    bool is_written = cardfile_create(path, report, ANYONE_MAY_READ, &error);
    if (as_json)
        print_results_as_json(test, is_written ? path : NULL);
    else
        print_results(test);
    if (!is_written)
        return fail("%s", error->message);
    remark("The report is in %s. It holds no key or UID: please send it in, whatever it says.",
           path);
    return has_passed(test);
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    unsigned timeout_ms = USUAL_STEP_TIMEOUT_MS;
    if (timeout_text != NULL && !parse_seconds("--timeout", timeout_text, &timeout_ms))
        return false;
    g_autoptr(Connection) connection = connection_open(reader, NEED_READER);
    if (connection == NULL || !can_test(connection->slot))
        return false;
    g_autofree char *path =
        output_path != NULL ? g_strdup(output_path) : unused_path(connection->slot->model);
    if (!can_create(path))
        return false;

    g_autoptr(GArray) assumptions = g_array_new(false, false, sizeof(struct result));
    g_autoptr(GString) cards = g_string_new(NULL);
    g_autoptr(GString) exchanges = g_string_new(NULL);
    struct selftest test = {
        .connection = connection,
        .may_write = may_write,
        .step_timeout_ms = timeout_ms,
        .uid = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE),
        .assumptions = assumptions,
        .cards = cards,
        .exchanges = exchanges,
    };
    catch_interrupts();
    list_assumptions(&test);
    begin_exchanges(&test);
    remark("Testing %s. Have two cards ready, best of different kinds.", connection->slot->title);
    walk_through_steps(&test);
    if (release_card(connection))
        check_assumptions_on_reader(&test);
    return deliver(&test, path);
}

const struct command selftest_command = {
    .name = "selftest",
    .summary = "Test a physical reader, and write a report to send in",
    .details = "It asks for a tap, a swap and a removal, times them, and checks what the driver\n"
               "assumes of this model. The report holds no key or UID. Nothing is written to the\n"
               "reader's lasting memory, nor to a card without --write. Stop other card programs "
               "first.\n\n"
               "Examples:\n"
               "  couplerctl selftest\n"
               "  couplerctl selftest -r puck --write --output puck.txt\n",
    .takes_reader = true,
    .options = OPTIONS(
        TEXT_OPTION("output", 'o', &output_path, "The new report, if not selftest-MODEL.txt",
                    "FILE"),
        TEXT_OPTION("timeout", 0, &timeout_text, "The time for each step, if not 60", "SECONDS"),
        FLAG_OPTION("write", &may_write, "Let a check use a blank block 6 of a MIFARE Classic"),
        FLAG_OPTION("json", &as_json, "Print the results as an object")),
    .run = run,
};

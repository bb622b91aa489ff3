#include "tools/couplerctl/doctor/doctor.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/output.h"
#include "tools/couplerctl/text/versions.h"

static gboolean as_json;
static char *root;
static char *driver_folder;
static char *reader_conf;
static char *settings;

static void free_examination(struct examination *examination)
{
    g_free(examination->root);
    g_free(examination->driver_folder);
    g_free(examination->reader_conf);
    g_free(examination->settings);
    g_free(examination->process);
    g_free(examination->usual_drivers);
    g_clear_pointer(&examination->slots, g_ptr_array_unref);
    g_ptr_array_unref(examination->bundles);
}

static void print_as_json(const char *versions, json_object *findings, unsigned problems)
{
    json_object *object = json_object_new_object();
    json_add_text(object, "versions", versions);
    json_object_object_add(object, "findings", findings);
    json_add_number(object, "problems", problems);
    print_json(object);
}

static bool run(const char *reader, char **operands)
{
    (void)reader;
    (void)operands;
    const char *named[] = {root, driver_folder, reader_conf, settings};
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (named[i] != NULL && !g_file_test(named[i], G_FILE_TEST_EXISTS))
            return fail("%s is not there", named[i]);

    g_autoptr(GArray) groups = g_array_new(false, false, sizeof(gid_t));
    g_autoptr(GArray) readers = g_array_new(false, false, sizeof(struct seen_reader));
    struct examination examination = {
        .root = g_strdup(root),
        .driver_folder = g_strdup(driver_folder),
        .reader_conf = g_strdup(reader_conf),
        .settings = g_strdup(settings),
        .readers = readers,
        .account.groups = groups,
    };
    g_autofree char *versions = versions_text();
    json_object *findings = as_json ? json_object_new_array() : NULL;
    collect_findings(findings);
    if (!as_json)
        print("%s\n", versions);
    check_daemon(&examination);
    check_bundles(&examination);
    if (!IS_MACOS) {
        check_usb_readers(&examination);
        check_reader_conf(&examination);
    }
    check_settings(&examination);
    free_examination(&examination);

    if (as_json)
        print_as_json(versions, findings, examination.problems);
    else
        print("\nProblems found: %u\n", examination.problems);
    return examination.problems == 0;
}

const struct command doctor_command = {
    .name = "doctor",
    .summary = "Check pcscd, drivers, permissions and settings",
    .details = "It changes nothing. Its output holds no key, PIN or UID, and is what a bug report\n"
               "needs. The exit status is 1 if it finds a problem.\n\n"
               "Examples:\n"
               "  couplerctl doctor\n"
               "  couplerctl doctor --settings new.conf\n",
    .options = OPTIONS(
        TEXT_OPTION("settings", 0, &settings, "Check this in place of ifd-coupler.conf", "FILE"),
        TEXT_OPTION("reader-conf", 0, &reader_conf, "Check this in place of /etc/reader.conf.d",
                    "PATH"),
        TEXT_OPTION("drivers", 0, &driver_folder, "pcscd's folder of drivers", "FOLDER"),
        TEXT_OPTION("root", 0, &root, "Where /sys, /proc and /dev/bus/usb are mounted", "FOLDER"),
        FLAG_OPTION("json", &as_json, "Print an object with all findings")),
    .run = run,
};

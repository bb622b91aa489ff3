// ifd-coupler.conf, through the driver's own parser, which never quotes a value.
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "ifdhandler/settings/settings.h"
#include "tools/couplerctl/doctor/doctor.h"

static void report_complaint(void *examination, const char *line)
{
    g_autofree char *complaint = g_strdup(line);
    char *remedy = strstr(complaint, "; ");
    if (remedy != NULL)
        *remedy = '\0';
    found_problem(examination, "%s", complaint);
    advise("%s", remedy != NULL ? remedy + 2 : "correct the file, then restart pcscd");
}

static void describe_options(const char *subject, struct options options)
{
    found_fine("%s: escape = %s, translate = %s, atr = %s, timeout = %u, ignore = %s", subject,
               escape_policy_name(options.escapes), options.translate ? "on" : "off",
               options.standard_atrs ? "standard" : "reader", options.timeout_s,
               options.ignore ? "yes" : "no");
}

static void describe_readers(const struct examination *examination, const struct settings *settings)
{
    const char *last_port = NULL;
    for (unsigned i = 0; examination->slots != NULL && i < examination->slots->len; i++) {
        const struct pcsc_slot *slot = examination->slots->pdata[i];
        if (slot->port == NULL || g_strcmp0(slot->port, last_port) == 0)
            continue;
        last_port = slot->port;
        struct link_identity identity = {0};
        g_strlcpy(identity.port, slot->port, sizeof identity.port);
        if (slot->serial_number != NULL)
            g_strlcpy(identity.serial_number, slot->serial_number, sizeof identity.serial_number);
        describe_options(slot->port, settings_for(settings, slot->model, &identity));
    }
}

void check_settings(struct examination *examination)
{
    begin_section("Settings");
    const char *path = examination->settings;
    int error = access(path, R_OK) == 0 ? 0 : errno;
    if (error == EACCES) {
        found_doubt("this user may not read %s, so it is not checked", path);
        advise("run this as root");
        return;
    }

    struct log log;
    struct settings settings;
    unsigned problems_before = examination->problems;
    log_init_with_sink(&log, report_complaint, examination);
    settings_load(&settings, path, &log);
    log_destroy(&log);
    if (examination->problems == problems_before)
        found_fine(error == 0 ? "%s is sound" : "there is no %s, so the defaults apply", path);

    describe_options("by default", settings_for(&settings, NULL, &(struct link_identity){0}));
    describe_readers(examination, &settings);
    settings_free(&settings);
}

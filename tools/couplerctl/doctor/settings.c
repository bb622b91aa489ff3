// ifd-coupler.conf, through the driver's own parser, which never quotes a value.
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ifdhandler/settings/settings.h"
#include "support/text_file.h"
#include "tools/couplerctl/doctor/file_access.h"

static void report_complaint(void *examination, const char *line)
{
    g_autofree char *complaint = g_strdup(line);
    char *remedy = strstr(complaint, "; ");
    if (remedy != NULL)
        *remedy = '\0';
    found_problem(examination, "%s", complaint);
    advise("%s", remedy != NULL ? remedy + 2 : "correct the file, then restart pcscd");
}

static char *slots_text(const struct options *options)
{
    if (options->max_slots < LINK_MAX_SLOTS)
        return g_strdup_printf("%u", options->max_slots);
    if (options->shown_roles == ALL_ROLES)
        return g_strdup("all");
    GString *text = g_string_new(NULL);
    for (enum slot_role role = ROLE_CONTACTLESS; role <= ROLE_SAM; role++)
        if (options->shown_roles & ROLE_BIT(role))
            g_string_append_printf(text, "%s%s", text->len > 0 ? " " : "", role_name(role));
    return g_string_free(text, false);
}

static char *key_slots_text(const struct options *options)
{
    unsigned first = options->first_key_slot;
    if (options->key_slot_count > 1)
        return g_strdup_printf("%u-%u", first, first + options->key_slot_count - 1);
    return options->key_slot_count == 1 ? g_strdup_printf("%u", first) : g_strdup("none");
}

// Every key but reader_pin.
static void describe_options(const char *subject, struct options options)
{
    static const char *const beeps[] = {
        [BEEP_AS_IT_IS] = "reader", [BEEP_ON] = "on", [BEEP_OFF] = "off"};
    static const char *const levels[] = {[LOG_LEVEL_ERROR] = "error",
                                         [LOG_LEVEL_INFO] = "info",
                                         [LOG_LEVEL_DEBUG] = "debug",
                                         [LOG_LEVEL_TRACE] = "trace"};
    g_autofree char *slots = slots_text(&options);
    g_autofree char *key_slots = key_slots_text(&options);
    g_autofree char *speed =
        options.speed != 0 ? g_strdup_printf("%u", options.speed) : g_strdup("reader");
    found_fine("%s: escape = %s, translate = %s, atr = %s, timeout = %u, ignore = %s, beep = %s, "
               "slots = %s, speed = %s, volatile_key_slot = %s, poll_interval = %u, "
               "half_duplex = %s, log = %s",
               subject, escape_policy_name(options.escapes), options.translate ? "on" : "off",
               options.standard_atrs ? "standard" : "reader", options.timeout_s,
               options.ignore ? "yes" : "no", beeps[options.beep], slots, speed, key_slots,
               options.poll_interval_ms, options.half_duplex ? "yes" : "no", levels[options.log]);
}

void note_reader(struct examination *examination, const struct model *model, const char *port,
                 const char *serial_number)
{
    for (unsigned i = 0; i < examination->readers->len; i++)
        if (strcmp(g_array_index(examination->readers, struct seen_reader, i).identity.port,
                   port) == 0)
            return;
    struct seen_reader reader = {.model = model};
    g_strlcpy(reader.identity.port, port, sizeof reader.identity.port);
    g_strlcpy(reader.identity.serial_number, serial_number != NULL ? serial_number : "",
              sizeof reader.identity.serial_number);
    g_array_append_val(examination->readers, reader);
}

static void ignore_complaint(void *context, const char *line)
{
    (void)context;
    (void)line;
}

// The driver's own matching decides: a trial setting under the heading must reach some reader.
static bool heading_matches_a_reader(const struct examination *examination, const char *heading)
{
    g_autofree char *text = g_strconcat(heading, "\ntimeout = 1", NULL);
    struct log log;
    struct settings trial;
    log_init_with_sink(&log, ignore_complaint, NULL);
    settings_parse(&trial, text, "", &log);
    log_destroy(&log);
    bool matches = false;
    for (unsigned i = 0; i < examination->readers->len; i++) {
        const struct seen_reader *reader =
            &g_array_index(examination->readers, struct seen_reader, i);
        matches |= settings_for(&trial, reader->model, &reader->identity).timeout_is_set;
    }
    settings_free(&trial);
    return matches;
}

// Returns whether each [reader ...] section matches a reader.
static bool check_reader_sections(const struct examination *examination)
{
    size_t size = 0;
    uint8_t *raw = file_read(examination->settings, SETTINGS_MAX_SIZE, &size);
    char *text = raw != NULL ? text_file_decode(bytes_of(raw, size)) : NULL;
    size_t length = text != NULL ? strlen(text) : 0;
    bool all_match = true;
    unsigned number = 0;
    char *rest = text;
    for (const char *line = NULL; text != NULL && (line = text_take_line(&rest)) != NULL;) {
        number++;
        if (!g_regex_match_simple("^[^[:graph:]]*\\[\\s*reader[^[:graph:]]+[^]\\s].*]", line,
                                  G_REGEX_CASELESS | G_REGEX_RAW, 0) ||
            heading_matches_a_reader(examination, line))
            continue;
        all_match = false;
        found_doubt("%s:%u: this section matches no reader, so it has no effect",
                    examination->settings, number);
        advise("plug that reader in, or name a port or serial number from `couplerctl list "
               "--json`; a reader's name is neither");
    }
    if (text != NULL)
        wipe(text, length);
    if (raw != NULL)
        wipe(raw, size);
    free(text);
    free(raw);
    return all_match;
}

// As opposed to a draft, which `--settings` names before it is put in place.
static bool is_the_daemons_file(const struct examination *examination)
{
    const char *path = examination->settings;
    if (strcmp(path, settings_path()) == 0)
        return true;
    if (examination->process == NULL)
        return false;
    g_autofree char *file = g_build_filename(examination->process, "environ", NULL);
    g_autofree char *wanted = g_strconcat("IFD_COUPLER_CONF=", path, NULL);
    g_autofree char *variables = NULL;
    gsize size = 0;
    return g_file_get_contents(file, &variables, &size, NULL) &&
           memmem(variables, size, wanted, strlen(wanted) + 1) != NULL;
}

// True, with what the driver makes of that, if pcscd cannot get at the file.
static bool check_out_of_reach(struct examination *examination, struct settings *settings)
{
    const char *path = examination->settings;
    bool is_in_place = is_the_daemons_file(examination);
    const char *top = is_in_place ? "/" : NULL;
    if (strcmp(examination->root, "/") != 0 && g_str_has_prefix(path, examination->root))
        top = examination->root;

    if (is_in_place && is_hidden_from_daemon(examination, path)) {
        found_problem(examination, "pcscd does not see %s, so the defaults apply", path);
        advise("move it to /etc: pcscd's service may hide /tmp and /home from it");
        *settings = NO_SETTINGS;
        return true;
    }
    g_autofree char *obstacle = find_obstacle(examination, path, top);
    if (obstacle == NULL)
        return false;
    found_problem(examination,
                  "pcscd's user may not read %s, so the defaults apply, with `escape = safe`",
                  path);
    advise("give pcscd's group %s with chgrp, and let it in with `chmod g+rX`; then restart pcscd",
           obstacle);
    *settings = UNREAD_SETTINGS;
    return true;
}

// False if this user cannot tell what the file says.
static bool check_content(struct examination *examination, struct settings *settings)
{
    const char *path = examination->settings;
    int error = access(path, R_OK) == 0 ? 0 : errno;
    if (error == EACCES) {
        found_doubt("this user may not read %s, so it is not checked", path);
        advise("run this as root");
        return false;
    }

    struct log log;
    unsigned problems_before = examination->problems;
    log_init_with_sink(&log, report_complaint, examination);
    settings_load(settings, path, &log);
    log_destroy(&log);
    if (check_reader_sections(examination) && examination->problems == problems_before)
        found_fine(error == 0 ? "%s is sound" : "there is no %s, so the defaults apply", path);
    return true;
}

void check_settings(struct examination *examination)
{
    begin_section("Settings");
    struct settings settings;
    if (!check_out_of_reach(examination, &settings) && !check_content(examination, &settings))
        return;

    describe_options("by default", settings_for(&settings, NULL, &(struct link_identity){0}));
    for (unsigned i = 0; i < examination->readers->len; i++) {
        const struct seen_reader *reader =
            &g_array_index(examination->readers, struct seen_reader, i);
        describe_options(reader->identity.port,
                         settings_for(&settings, reader->model, &reader->identity));
    }
    settings_free(&settings);
}

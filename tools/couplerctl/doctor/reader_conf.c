// The entries for serial and network readers, read as strictly as pcscd reads them: one bad line,
// and pcscd does not start.
#include <stdlib.h>
#include <string.h>

#include "readers/bus/device_name.h"
#include "support/text_file.h"
#include "tools/couplerctl/doctor/doctor.h"

#define LINE \
    "^[ \t]*(?:(FRIENDLYNAME|DEVICENAME|LIBPATH|CHANNELID)[ \t]+" \
    "(\"[^\"]*\"|'[^']*'|[A-Za-z0-9=\\\\/._@:-]+)[ \t]*)?(?:#.*)?$"
#define ASK_PROBE "`couplerctl probe PORT` prints a sound entry"

struct conf {
    struct examination *examination;
    GHashTable *ports; // that our entries name, with links followed
    const char *path;
    unsigned line;
    GHashTable *entry; // the keys and values so far
    unsigned entry_count;
};

static void check_port(struct conf *conf, const char *port)
{
    char *real = realpath(port, NULL);
    bool is_repeat = real != NULL && !g_hash_table_add(conf->ports, g_strdup(real));
    if (real == NULL) {
        found_problem(conf->examination, "%s:%u: %s is not there", conf->path, conf->line, port);
        advise("plug the adapter in, or correct DEVICENAME");
    } else if (is_repeat) {
        found_problem(conf->examination, "%s:%u: another entry has the port %s too", conf->path,
                      conf->line, port);
        advise("remove one of them; pcscd reads every file in the folder, backups too");
    } else if (check_access(conf->examination, port,
                            "give the port to pcscd's group with a udev rule that sets "
                            "GROUP=\"pcscd\", and run `udevadm trigger --subsystem-match=tty`")) {
        found_fine("%s:%u: ifd-coupler on %s", conf->path, conf->line, port);
    }
    if (real != NULL && strstr(real, "/ttyUSB") != NULL)
        check_selinux(conf->examination, port);
    free(real);
}

static gboolean is_same_coupler(void *known, void *unused, void *name)
{
    (void)unused;
    return network_names_are_equal(known, name);
}

// Whether the coupler answers is for pcscd to say: a coupler takes only one client.
static void check_network_name(struct conf *conf, char *name)
{
    if (g_hash_table_find(conf->ports, is_same_coupler, name) != NULL) {
        found_problem(conf->examination, "%s:%u: another entry has the coupler %s too", conf->path,
                      conf->line, name);
        advise("remove one of them; pcscd reads every file in the folder, backups too");
        return;
    }
    g_hash_table_add(conf->ports, g_strdup(name));
    found_fine("%s:%u: ifd-coupler on %s, with no encryption", conf->path, conf->line, name);
    check_selinux(conf->examination, name);
}

static void report_refusal(void *context, const char *line)
{
    struct conf *conf = context;
    found_problem(conf->examination, "%s:%u: the driver refuses this DEVICENAME", conf->path,
                  conf->line);
    advise("%s", line);
}

static void check_our_device(struct conf *conf, const char *name)
{
    struct log log;
    struct coupler_address address;
    log_init_with_sink(&log, report_refusal, conf);
    bool is_sound = device_name_parse(name, &address, &log);
    log_destroy(&log);
    if (is_sound)
        note_reader(conf->examination, address.model, address.port, NULL);
    if (is_sound && address.bus == &serial_bus)
        check_port(conf, address.port);
    else if (is_sound && address.bus == &network_bus)
        check_network_name(conf, address.port);
}

static void check_entry(struct conf *conf)
{
    const char *library = g_hash_table_lookup(conf->entry, "LIBPATH");
    const char *device = g_hash_table_lookup(conf->entry, "DEVICENAME");
    conf->entry_count++;
    if (!daemon_finds_library(conf->examination, library)) {
        found_problem(conf->examination, "%s:%u: the library %s is not there", conf->path,
                      conf->line, library);
        advise("install it, or correct LIBPATH, which takes no quotes");
    } else if (device != NULL && strchr(device, ':') == NULL &&
               !g_file_test(device, G_FILE_TEST_EXISTS)) {
        found_problem(conf->examination, "%s:%u: pcscd does not start while %s is missing",
                      conf->path, conf->line, device);
        advise("correct DEVICENAME; with ifd-coupler, PORT:auto lets the port come later");
    } else if (g_str_has_suffix(library, "/libifdcoupler.so") && device != NULL) {
        check_our_device(conf, device);
    } else {
        found_fine("%s:%u: %s", conf->path, conf->line, library);
    }
    g_hash_table_remove_all(conf->entry);
}

static void drop_incomplete_entry(struct conf *conf)
{
    found_problem(conf->examination,
                  "%s:%u: an entry lacks one of FRIENDLYNAME, DEVICENAME and LIBPATH", conf->path,
                  conf->line);
    advise(ASK_PROBE);
    g_hash_table_remove_all(conf->entry);
}

static void take_pair(struct conf *conf, char *key, char *value)
{
    GHashTable *entry = conf->entry;
    if (strcmp(key, "CHANNELID") != 0 && g_hash_table_contains(entry, key))
        drop_incomplete_entry(conf);
    g_hash_table_insert(entry, key, value);
    if (g_hash_table_contains(entry, "FRIENDLYNAME") && g_hash_table_contains(entry, "LIBPATH") &&
        (g_hash_table_contains(entry, "DEVICENAME") || g_hash_table_contains(entry, "CHANNELID")))
        check_entry(conf);
}

static bool check_lines(struct conf *conf, char *text)
{
    g_autoptr(GRegex) regex = g_regex_new(LINE, G_REGEX_RAW | G_REGEX_NEWLINE_LF, 0, NULL);
    for (const char *line = NULL; (line = text_take_line(&text)) != NULL;) {
        conf->line++;
        g_autoptr(GMatchInfo) match = NULL;
        if (g_regex_match(regex, line, 0, &match)) {
            if (g_match_info_get_match_count(match) > 2)
                take_pair(conf, g_match_info_fetch(match, 1), g_match_info_fetch(match, 2));
            continue;
        }
        found_problem(conf->examination, "%s:%u: pcscd cannot read this line, and does not start",
                      conf->path, conf->line);
        advise(
            "%s",
            strchr(line, '\r') != NULL || (conf->line == 1 && (uint8_t)line[0] >= 0xEF)
                ? "save the file as UTF-8 with no byte-order mark, and with Unix line ends"
                : "write a key in capitals and one value, in quotes if it has blanks; " ASK_PROBE);
        return false;
    }
    return true;
}

static void check_file(struct conf *conf, const char *path)
{
    size_t size = 0;
    uint8_t *raw = file_read(path, (size_t)1024 * 1024, &size);
    g_autofree char *text = g_strndup((const char *)raw, size);
    free(raw);
    if (text == NULL) {
        found_doubt("%s cannot be read, or is over 1 MiB", path);
        advise("run this as root, or move the file away");
        return;
    }
    conf->path = path;
    conf->line = 0;
    bool is_readable = check_lines(conf, text);
    // Many an entry ends in a needless CHANNELID, which pcscd lets pass.
    g_hash_table_remove(conf->entry, "CHANNELID");
    if (is_readable && g_hash_table_size(conf->entry) > 0)
        drop_incomplete_entry(conf);
    g_hash_table_remove_all(conf->entry);
}

void check_reader_conf(struct examination *examination)
{
    begin_section("Serial and network readers");
    g_autoptr(GHashTable) ports = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) entry = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    struct conf conf = {examination, ports, .entry = entry};
    g_autoptr(GPtrArray) paths = list_folder(examination->reader_conf);
    g_ptr_array_sort(paths, compare_paths);
    if (!g_file_test(examination->reader_conf, G_FILE_TEST_IS_DIR))
        g_ptr_array_add(paths, g_strdup(examination->reader_conf));

    unsigned problems_before = examination->problems;
    for (unsigned i = 0; i < paths->len; i++) {
        g_autofree char *name = g_path_get_basename(paths->pdata[i]);
        if (name[0] != '.' && g_file_test(paths->pdata[i], G_FILE_TEST_IS_REGULAR))
            check_file(&conf, paths->pdata[i]);
    }
    if (conf.entry_count == 0 && examination->problems == problems_before)
        found_fine("%s has no entry", examination->reader_conf);
}

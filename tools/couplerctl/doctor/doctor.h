// The checks of `doctor`. They only read, and print no key, PIN or UID.
#pragma once

#include <json.h>
#include <sys/types.h>

#include "tools/couplerctl/pcsc/slots.h"

// Whom pcscd runs as.
struct account {
    bool is_known;
    uid_t uid;
    GArray *groups; // of gid_t
};

// A reader that pcscd, sysfs or reader.conf knows of.
struct seen_reader {
    const struct model *model; // NULL if unknown
    struct link_identity identity;
};

struct examination {
    // NULL until locate_daemon(), unless an option names the place.
    char *root; // of /sys, /proc and /dev/bus/usb
    char *driver_folder;
    char *reader_conf;
    char *settings;

    char *process; // pcscd's folder in /proc; NULL if it cannot be seen
    bool is_simulated;
    char *usual_drivers; // the folder that the simulator redirects to `driver_folder`
    GArray *readers;     // of struct seen_reader
    struct account account;
    GPtrArray *slots;   // NULL if pcscd does not answer
    GPtrArray *bundles; // in the order that pcscd finds them
    unsigned problems;
};

#define SLOT_LIMIT_ADVICE \
    "pcscd before 2.5.0 holds 16 slots, and drops a reader that does not fit: hide unused slots " \
    "with `slots` in ifd-coupler.conf, or use 2.5.1 or later"

// findings.c
// From now on, findings are added to `array` and not printed.
void collect_findings(json_object *array);
void begin_section(const char *title);
void found_fine(const char *format, ...) G_GNUC_PRINTF(1, 2);
// A call of either function is followed by advise().
void found_doubt(const char *format, ...) G_GNUC_PRINTF(1, 2);
void found_problem(struct examination *examination, const char *format, ...) G_GNUC_PRINTF(2, 3);
void advise(const char *format, ...) G_GNUC_PRINTF(1, 2);

// files.c
// A file's text, trimmed; NULL if the file cannot be read.
char *read_small_file(const char *folder, const char *name);
// The paths of a folder's entries, in the folder's own order.
GPtrArray *list_folder(const char *folder);
int compare_paths(const void *left, const void *right);

// process.c
void locate_daemon(struct examination *examination);
bool daemon_finds_library(const struct examination *examination, const char *library);

// daemon.c
void check_daemon(struct examination *examination);
// Reports a problem if pcscd may not read and write the node.
bool check_access(struct examination *examination, const char *node, const char *remedy);

// bundles.c
struct bundle {
    char *path;
    char *name;
    bool is_ours;
    bool is_class_driver;
    GArray *ids; // of unsigned: the vendor, then the product
};
void check_bundles(struct examination *examination);
bool bundle_lists(const struct bundle *bundle, unsigned vendor, unsigned product);

// usb.c
void check_usb_readers(struct examination *examination);

// reader_conf.c
void check_reader_conf(struct examination *examination);

// selinux.c
// For a coupler on the network or on a USB serial adapter, by its port as it is named.
void check_selinux(const struct examination *examination, const char *port);

// settings.c
// Makes a reader known to check_settings(). The first note of a port counts.
void note_reader(struct examination *examination, const struct model *model, const char *port,
                 const char *serial_number);
void check_settings(struct examination *examination);

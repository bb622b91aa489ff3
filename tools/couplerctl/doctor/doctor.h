// The checks of `doctor`. They only read, and print no key, PIN or UID.
#pragma once

#include <sys/types.h>

#include "tools/couplerctl/pcsc/slots.h"

// Whom pcscd runs as.
struct account {
    bool is_known;
    uid_t uid;
    GArray *groups; // of gid_t
};

struct examination {
    const char *root; // of /sys, /proc and /dev/bus/usb
    const char *driver_folder;
    const char *reader_conf;
    const char *settings;

    struct account account;
    GPtrArray *slots;   // NULL if pcscd does not answer
    GPtrArray *bundles; // in the order that pcscd finds them
    unsigned problems;
};

// findings.c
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

// settings.c
void check_settings(struct examination *examination);

// A real pcscd that sees only the simulator's readers and drivers.
#pragma once

#include "sim/core/reader_set.h"

#define UMOCKDEV_PRELOAD "libumockdev-preload.so.0"

struct pcscd_setup {
    char **bundles;                  // NULL for this project's driver
    const char *settings;            // for the driver; NULL for none
    const char *more_serial_readers; // a reader.conf file; NULL for none
    const char *log;                 // NULL for standard error
    bool verbose;
    bool on_demand;
};

struct pcscd;

// pcscd's socket, for PCSCLITE_CSOCK_NAME. The caller frees the path.
char *pcscd_socket_path(const char *folder);
// `environment` is what pcscd starts with, and has to name umockdev's test bed.
struct pcscd *pcscd_prepare(const struct pcscd_setup *setup, const struct reader_set *set,
                            const char *folder, char **environment, GError **error);
// On demand, the process becomes pcscd only when a client connects. May be called again.
bool pcscd_start(struct pcscd *pcscd, GPid *pid, GError **error);
// Clients are refused from then on, unless a pcscd still runs.
void pcscd_free(struct pcscd *pcscd);
// A client can connect from then on, and is served when the readers are ready.
bool pcscd_is_listening(const char *folder);

// The folder that coupler-sim is in. The caller frees the path.
char *own_folder(void);

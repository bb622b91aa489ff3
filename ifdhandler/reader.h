// One physical reader and its slots, from pcscd's first open to its last close. The coupler inside
// comes and goes with the link.
#pragma once

#include "ifdhandler/presence.h"
#include "ifdhandler/settings.h"
#include "readers/coupler.h"

// The card in a slot, since it was last powered up.
struct session {
    bool powered;
    // A probe powered it, and pcscd's own power-up need not do so again.
    bool untouched;
    uint8_t atr[ATR_MAX_SIZE];
    size_t atr_size;
    unsigned long protocol; // SCARD_PROTOCOL_*
};

struct slot {
    struct reader *reader;
    unsigned number; // the reader's own
    bool shown;      // the settings let pcscd see it
    struct presence presence;

    // Guarded by the reader's lock.
    struct session session;
    unsigned removals;
    struct deadline probe_due; // of an empty SAM socket
    unsigned probe_interval_ms;
    atomic_bool ejected; // an application wants the SAM left alone
};

struct link_health {
    bool is_up;
    char last_error[LOG_LAST_ERROR_SIZE];
};

struct reader {
    struct log log;
    struct link_host host;
    struct settings settings;
    struct coupler_address address;
    struct slot slots[LINK_MAX_SLOTS];
    unsigned shown_count; // 0 until the slots have been chosen

    // Never held during I/O.
    pthread_mutex_t lock;
    pthread_cond_t turn_ended;
    unsigned busy_slots; // a bit for each slot that has the turn
    unsigned parallel_slots;
    bool online;
    char link_error[LOG_LAST_ERROR_SIZE];
    struct coupler_description description;
    struct options options;

    // For use during a turn.
    struct coupler coupler;
    struct key_ring keys;

    pthread_t monitor;
    int wake_pipe[2];
};

// OUTCOME_NOT_OURS tells pcscd not to try another driver.
enum outcome reader_open(const char *device_name, struct reader **opened);
void reader_close(struct reader *reader);
// The slot that pcscd counts as `index`, or NULL.
struct slot *reader_shown_slot(struct reader *reader, unsigned index);
// As they were when the reader was last there.
struct coupler_description reader_description(struct reader *reader);
struct options reader_options(struct reader *reader);
struct link_health reader_link_health(struct reader *reader);

// Both need the whole turn.
enum outcome reader_connect(struct reader *reader);
void reader_disconnect(struct reader *reader);

// One physical reader and its slots, from pcscd's first open to its last close. The coupler inside
// comes and goes with the link. docs/maintaining/architecture.md tells of the locks.
#pragma once

#include "ifdhandler/dismissal.h"
#include "ifdhandler/io_lock.h"
#include "ifdhandler/presence.h"
#include "ifdhandler/sam_schedule.h"
#include "ifdhandler/settings/settings.h"
#include "ifdhandler/wake_pipe.h"
#include "readers/coupler.h"

// The card in a slot, since it was last powered up.
struct activation {
    bool powered;
    // A probe powered the card, and pcscd's own power-up need not do so again.
    bool untouched;
    uint8_t atr[ATR_MAX_SIZE];
    size_t atr_size;
    unsigned long protocol; // SCARD_PROTOCOL_*
};

struct slot {
    struct reader *reader;
    unsigned number; // the reader's own
    bool shown;      // the settings let pcscd see the slot
    struct presence presence;
    struct dismissal dismissal;

    // Guarded by the reader's lock.
    struct activation activation;
    unsigned removals;
    bool sam_is_reported; // the reader's last word on a SAM socket, which may have no switch
};

struct link_health {
    bool is_up;
    char last_error[LOG_LAST_ERROR_SIZE];
};

struct reader {
    // These are set before pcscd's first open returns.
    struct log log;
    struct settings settings;
    struct slot slots[LINK_MAX_SLOTS];
    unsigned shown_count;
    struct reader *next_interface; // where one Lun stands for all of a device's interfaces
    pthread_t monitor;
    struct wake_pipe wake;

    pthread_mutex_t lock;
    struct coupler_description description;
    struct options options;
    struct sam_schedule sam_schedule;
    char link_error[LOG_LAST_ERROR_SIZE];

    struct io_lock io;
    struct coupler_address address;
    struct link_owner owner;
    struct coupler coupler;
    struct key_ring keys;
};

// Each gives a copy. While the reader is away, that is how things were when it was last there.
struct coupler_description reader_description(struct reader *reader);
struct options reader_options(struct reader *reader);
struct link_health reader_link_health(struct reader *reader);
struct slot_description slot_description(struct slot *slot);
struct activation slot_activation(struct slot *slot);
bool slot_is_sam(struct slot *slot);

// Takes the last error in the log for the cause of the link's being down.
void reader_note_link_error(struct reader *reader);

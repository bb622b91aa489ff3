// One physical reader and its slots, from the host's first open to its last close. The coupler
// inside comes and goes with the link. docs/maintaining/architecture.md tells of the locks.
#pragma once

#include "ifdhandler/io_lock.h"
#include "ifdhandler/pcscd/dismissal.h"
#include "ifdhandler/pcscd/first_look.h"
#include "ifdhandler/presence.h"
#include "ifdhandler/sam_schedule.h"
#include "ifdhandler/settings/settings.h"
#include "ifdhandler/startup.h"
#include "ifdhandler/wake_pipe.h"
#include "readers/coupler.h"

// The card in a slot, since it was last powered up.
struct activation {
    bool powered;
    // The driver powered the card, and the host's own power-up need not do so again.
    bool untouched;
    uint8_t atr[ATR_MAX_SIZE];
    size_t atr_size;
    unsigned long protocol; // SCARD_PROTOCOL_*
};

struct slot {
    struct reader *reader;
    unsigned number; // the reader's own
    bool shown;      // the settings let the host see the slot; see reader_fix_slots()
    struct presence presence;
    struct dismissal dismissal;
    struct first_look first_look;
    atomic_bool is_reported; // the link has said whether it holds a card
    atomic_bool has_connection_to_card;
    atomic_bool wants_look;

    // Guarded by the reader's lock.
    struct activation activation;
    unsigned removals;
};

struct link_health {
    bool is_up;
    char last_error[LOG_LAST_ERROR_SIZE];
};

struct reader {
    // These are set before the host's first open returns.
    struct log log;
    struct settings settings;
    struct slot slots[LINK_MAX_SLOTS];
    unsigned shown_count;
    struct reader *next_interface; // where one Lun stands for all of a device's interfaces
    pthread_t monitor;
    struct wake_pipe wake;

    struct startup startup;
    struct sam_schedule sam_schedule;
    atomic_bool link_has_served; // an application's command

    // Only reader_state.c takes this lock, or touches what it guards.
    pthread_mutex_t lock;
    struct coupler_description description;
    struct options options;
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
// In any slot but a SAM socket.
bool reader_has_card(struct reader *reader);

void reader_describe(struct reader *reader, const struct coupler_description *description,
                     const struct options *options);
// Chooses the slots that the host sees, by what is known now. The host asks for their number only
// once, so a later call changes nothing.
void reader_fix_slots(struct reader *reader);
// Takes the last error in the log for the cause of the link's being down.
void reader_note_link_error(struct reader *reader);

unsigned slot_removals(struct slot *slot);
// False, with the card left unpowered, if the count of removals has changed. A card that is powered
// counts as in, even if it did not before.
bool slot_note_power_up(struct slot *slot, const struct activation *activation, unsigned removals);
// Puts nothing unless the card is untouched, which it then no longer is.
void slot_hand_over_atr(struct slot *slot, struct buffer *atr);
void slot_note_protocol(struct slot *slot, unsigned long protocol);
void slot_note_power_down(struct slot *slot);
void slot_forget_card(struct slot *slot);

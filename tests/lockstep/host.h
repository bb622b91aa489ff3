// A host that calls the driver as pcscd does, with an event thread for each slot, and the calls of
// an application.
#pragma once

#include "tests/lockstep/cable.h"

struct host_slot {
    unsigned long lun;
    bool is_busy; // pcscd's lock for the slot
    bool has_looked;
    bool has_card;
    bool is_powered;
    bool has_protocol;
    unsigned events;
    bool is_closing;
    bool has_ended;
};

// With the slots of all its USB interfaces, in the simulator's order.
struct host_reader {
    struct cable *cable;
    unsigned slot_count;
    struct host_slot slots[SIM_MAX_SLOTS];
};

struct answer {
    bool came;
    uint8_t data[4096];
    size_t size;
};

// Before the first open. The text is that of ifd-coupler.conf.
void host_start(const char *settings);
// A serial reader is named as this model, or as the one that is there if that is NULL.
struct host_reader *host_open(struct cable *cable, const char *named_model);
// Until pcscd would serve its clients.
void host_await_first_looks(void);
void host_close(struct host_reader *reader);

struct host_slot *host_slot_of(struct host_reader *reader, const struct sim_slot *slot);
bool host_await_card(struct host_slot *slot, bool has_card, int64_t patience);
bool host_connect(struct host_slot *slot);
bool host_reset(struct host_slot *slot);
struct answer host_transmit(struct host_slot *slot, struct bytes apdu, size_t room);
struct answer host_escape(struct host_slot *slot, struct bytes escape);
// The text lasts until the next call.
const char *host_attribute(struct host_slot *slot, unsigned long id);
bool host_link_is_up(struct host_slot *slot);

const char *host_log(void);
unsigned host_error_count(void);

// The bytes last until the process ends.
struct bytes hex(const char *text);

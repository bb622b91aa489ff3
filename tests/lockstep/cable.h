// What lies between the driver and a simulated reader, on any link. Every message in either
// direction has a number here, and one of them can meet a fault.
#pragma once

#include "sim/core/reader.h"
#include "tests/lockstep/scheduler.h"

enum mishap {
    NO_MISHAP,
    LOST,
    LATE,      // by more than the driver's short waits
    VERY_LATE, // by more than `timeout`
    DOUBLED,
    GARBLED,
    SILENT_FROM_THEN_ON, // in both directions, for longer than `timeout`
    LINK_GONE,
    MISHAP_COUNT,
};

enum direction {
    TO_READER,
    TO_HOST,
};

// A place for a reader: a USB port, a serial port, or an address.
struct cable {
    struct sim_reader *reader;
    unsigned number;
    int64_t latency; // each way

    unsigned message_count;
    enum mishap mishap;
    unsigned mishap_at;
    bool mishap_has_come;
    int64_t mishap_ends;
    // False to drop the message. NULL if none is.
    bool (*lets_pass)(struct cable *cable, enum direction direction, struct bytes message);
    GByteArray *heard; // all that has reached the reader

    unsigned connection; // counts the cuts
    int64_t free_at[2][16];
};

typedef void delivery(struct cable *cable, unsigned channel, struct bytes message);

// From MODEL[:OPTION]..., with nothing plugged in yet.
struct cable *cable_new(const char *model);
// NULL past the last.
struct cable *cable_at(unsigned number);
struct cable *cable_of(const struct sim_reader *reader);
// Unplugs the reader, and makes another with a serial number of its own.
void cable_exchange_reader(struct cable *cable, const char *model);
void cable_plug(struct cable *cable);
// [SLOT=]KIND[:UID], in place of any card that is there.
struct sim_slot *cable_insert(struct cable *cable, const char *card);

// Messages of one channel stay in order. The fault is the simulator's own, and may be NULL.
void cable_send(struct cable *cable, enum direction direction, unsigned channel,
                struct bytes message, const struct fault *fault, delivery *deliver);
// Drops what is under way.
void cable_cut(struct cable *cable);
bool cable_is_silent(const struct cable *cable);
unsigned cable_count_heard(const struct cable *cable, struct bytes wanted);

// usb.c
extern const struct usb_bus lockstep_usb_bus;
extern bool usb_claims_fail;
bool usb_is_held_by_kernel(const struct cable *cable);
// streams.c: as if the coupler had sent these bytes, at once.
void stream_inject(struct cable *cable, struct bytes bytes);
void stream_reset_connection(struct cable *cable);

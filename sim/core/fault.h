// Things that go wrong on request.
#pragma once

#include "sim/core/error.h"
#include "support/bytes.h"

enum fault_action {
    FAULT_NONE,
    // These decide what the reader does.
    FAULT_IGNORE,
    FAULT_DELAY,
    FAULT_BUSY,
    FAULT_STATUS,
    FAULT_REPLACE,
    FAULT_PULL,
    FAULT_SWAP,
    FAULT_STALL,
    // These happen to what the reader sends.
    FAULT_DROP,
    FAULT_DUPLICATE,
    FAULT_TRUNCATE,
    FAULT_PAD,
    FAULT_CORRUPT,
    FAULT_NOISE,
    // These happen to a TCP connection, when the reader sends.
    FAULT_HANG_UP,
    FAULT_HALF_OPEN,
    FAULT_SPLIT,
    FAULT_JOIN,
};

enum fault_target {
    ON_APDU = 1 << 0,
    ON_POWER_ON = 1 << 1,
    ON_POWER_OFF = 1 << 2,
    ON_STATUS = 1 << 3,
    ON_ESCAPE = 1 << 4,
    ON_PARAMETERS = 1 << 5,
    ON_NOTIFICATION = 1 << 6,
    ON_ACK = 1 << 7,
    ON_WRITE = 1 << 8, // on USB, and only for a stall
};

struct fault {
    enum fault_action action;
    unsigned amount; // milliseconds or bytes
    uint8_t data[64];
    size_t data_size;
    guint32 seed; // for the choices that the action leaves open
};

struct fault_request {
    const char *action;  // ACTION or ACTION=VALUE
    const char *targets; // with commas; NULL for APDUs
    const char *times;   // a count or "always"; NULL for once, or for always with a chance
    const char *after;   // how many to let pass first
    const char *chance;  // in percent
    const char *seed;
    bool is_on_network;
};

struct faults {
    GList *rules;
};

bool faults_add(struct faults *faults, const struct fault_request *request, GError **error);
void faults_clear(struct faults *faults);
// Texts such as "drop on notification", for the rules that have never fired and are not left to
// chance. The caller frees the array, but not the texts.
GPtrArray *faults_waiting(const struct faults *faults);
// What is to happen to the next command or message; FAULT_NONE for most.
struct fault faults_draw(struct faults *faults, enum fault_target target);

// Does to a message on the wire what the fault says. Returns how many copies to send.
unsigned fault_mangle(const struct fault *fault, GByteArray *message);

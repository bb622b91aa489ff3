// The two protocols that a serial port may speak.
#pragma once

#include "transport/serial_port.h"

struct serial_protocol {
    const char *name;
    // The usual one first; ends with 0.
    const unsigned *bauds;
    // The silence after which a reader forgets bytes that it could not make out.
    unsigned recovery_ms;
    // Tries the port at its present settings, and gives OUTCOME_NOT_OURS if nothing answers, or
    // OUTCOME_TIMEOUT if a reader answers and then does not start. On success the link owns the
    // port.
    enum outcome (*open)(const struct link_owner *owner, struct serial_port *port,
                         struct link **opened);
};

extern const struct serial_protocol serial_ccid_protocol;
extern const struct serial_protocol epcsc_protocol;

// One e-PC/SC command and its reply: pacing by ACK, and getting back in step on a line that has no
// sequence numbers.
#pragma once

#include "protocol/epcsc.h"
#include "transport/serial_port.h"

struct epcsc_line {
    struct link *link;
    struct serial_port *port;
    bool in_step;
    // The reader's own parameters: the one reply that cannot be mistaken for another.
    uint8_t parameters[EPCSC_MAX_DATA];
    size_t parameters_size;
};

// Asks for the reader's parameters at the port's present settings; OUTCOME_TIMEOUT if none come.
enum outcome epcsc_greet(struct epcsc_line *line);

// Sends `head`, which begins with the opcode, and the exchange's command. OUTCOME_OK means that
// a reply came, whatever its status; its data is added to the exchange's answer.
enum outcome epcsc_call(struct epcsc_line *line, struct bytes head, const struct exchange *exchange,
                        unsigned timeout_ms, uint8_t *status);

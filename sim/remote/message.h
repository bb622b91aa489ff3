// What a command such as `coupler-sim insert` and the running simulator say to each other: one
// request and one reply over a Unix socket, each a list of optional strings.
#pragma once

#include <gio/gio.h>

#include "sim/core/error.h"

#define CONTROL_SOCKET_VARIABLE "COUPLER_SIM_SOCKET"
#define PCSCD_PID_VARIABLE "COUPLER_SIM_PCSCD_PID"

enum request_field {
    REQUEST_VERB,
    REQUEST_FOLDER,
    REQUEST_READER,
    REQUEST_ARGUMENT,
    REQUEST_SLOT,
    REQUEST_FORMAT,
    REQUEST_TARGETS,
    REQUEST_TIMES,
    REQUEST_AFTER,
    REQUEST_CHANCE,
    REQUEST_SEED,
    MESSAGE_FIELDS,
};

enum reply_field {
    REPLY_ERROR,
    REPLY_OUTPUT,
    // What pcscd is to show before the command returns: "card", "no card", "gone", or a count of
    // slots.
    REPLY_EXPECTED,
    // A regular expression for the names of the reader's slots.
    REPLY_NAME_PATTERN,
    // How many slots of other readers match too, as nothing in their names tells the readers apart.
    REPLY_OTHER_SLOTS,
};

// A message owns its strings.
struct message {
    char *fields[MESSAGE_FIELDS];
};

void message_clear(struct message *message);
// A connection carries one message each way.
bool message_send(GSocketConnection *connection, const struct message *message, GError **error);
bool message_receive(GSocketConnection *connection, struct message *message, GError **error);

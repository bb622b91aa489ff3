// A log of a real USB reader, played back. A command that is the log's next gets the log's replies
// and notifications, after the log's delays. The simulated firmware answers all other commands.
#pragma once

#include "sim/wires/ccid_port.h"

struct replay_line {
    unsigned number; // in the file
    char direction;  // '>' to the reader, '<' from it, '!' a notification
    unsigned delay_ms;
    GBytes *message;
    bool takes_any_rest;
};

// The lines of one interface.
struct replay_track {
    GQueue lines; // of struct replay_line: those still to come
    struct ccid_port *port;
    guint timer;
    uint8_t sequence_offset; // from the log's bSeq to the host's
};

struct replay {
    char *path;
    // ifd-coupler asks for the UID of a card that it finds at the open. A log's own request is an
    // application's, unless the log has that power-up too.
    bool passes_first_uid_request;
    struct replay_track tracks[SIM_MAX_INTERFACES];
};

// Each of these takes NULL for a reader with no log.
void replay_free(struct replay *replay);
// The host has begun to listen, so notifications that head the log may come.
void replay_start(struct replay *replay, unsigned interface, struct ccid_port *port);
// False if the message is not the log's next command.
bool replay_take_command(struct replay *replay, unsigned interface, struct ccid_port *port,
                         struct bytes message);
// Before the ports go.
void replay_pause(struct replay *replay);
// Fails with the first line that has not been played.
bool replay_check_finished(struct replay *replay, GError **error);

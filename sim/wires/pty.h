// A serial line, whose host end is a pty behind a symbolic link.
#pragma once

#include "sim/core/fault.h"
#include "sim/wires/delay_line.h"

struct pty {
    // Set by the wire. At a baud rate other than the reader's, bytes arrive as `garbled`.
    void (*receive)(void *context, struct bytes bytes, bool garbled);
    void *context;
    unsigned baud;
    bool has_wire_time;

    char *link_path;
    int reader_end;
    int host_end; // kept open, so that the line stays up between hosts
    guint watch;
    struct delay_line to_reader;
    struct delay_line to_host;
    GByteArray *backlog; // for the host, beyond what the pty holds
    guint backlog_watch;
    gint64 backlog_moved_at;
};

bool pty_open(struct pty *pty, const char *link_path, GError **error);
void pty_close(struct pty *pty);
// `fault` may be NULL.
void pty_send(struct pty *pty, struct bytes frame, const struct fault *fault);

struct sim_reader;
// As in struct wire.
char *pty_device_name(const struct sim_reader *reader);

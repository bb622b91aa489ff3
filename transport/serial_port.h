// A serial port, read a frame at a time.
#pragma once

#include "protocol/framing.h"
#include "transport/link.h"

enum parity {
    PARITY_NONE,
    PARITY_ODD,
    PARITY_EVEN,
    PARITY_MARK,
    PARITY_SPACE,
};

// Always eight data bits, and no flow control.
struct line_settings {
    unsigned baud;
    enum parity parity;
    bool two_stop_bits;
};

struct serial_port;

// `path` may be a symbolic link, or a pty. OUTCOME_LINK_LOST means that a later try may succeed.
enum outcome serial_port_open(const char *path, struct log *log, struct serial_port **opened);
void serial_port_close(struct serial_port *port);
// Has `link` watch the port, and names the port in its identity.
void serial_port_attach(const struct serial_port *port, struct link *link);

// Drops unread input. False, with the settings unchanged, if the port cannot do these.
bool serial_port_configure(struct serial_port *port, struct line_settings settings);
bool serial_port_can(struct serial_port *port, struct line_settings settings);
struct line_settings serial_port_settings(const struct serial_port *port);
// How long that many bytes take on the line.
unsigned serial_port_wire_ms(const struct serial_port *port, size_t bytes);

// A frame that announces more is damage. False if there is no memory for a frame of that size.
bool serial_port_limit_frames(struct serial_port *port, size_t max_frame_size);

// False if the port is gone.
bool serial_port_write(struct serial_port *port, struct bytes bytes);

enum serial_input {
    SERIAL_FRAME,
    SERIAL_DAMAGE,
    SERIAL_SILENCE,
    SERIAL_GONE,
};

// The frame's content lasts until the next read, or until serial_port_release_frame() wipes it.
enum serial_input serial_port_read(struct serial_port *port, frame_scanner *scan,
                                   struct deadline deadline, struct bytes *content);
void serial_port_release_frame(struct serial_port *port);
bool serial_port_has_half_a_frame(const struct serial_port *port);
// When half a frame, if one is waiting, will be given up as damage.
struct deadline serial_port_stall_deadline(const struct serial_port *port);
// Until when more bytes may follow the last ones without a pause.
struct deadline serial_port_burst_deadline(const struct serial_port *port);

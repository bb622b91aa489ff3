#include "transport/serial_port.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/selinux.h"
#include "transport/tty.h"

enum {
    SMALLEST_INBOX = 1024,
    // A pause inside a frame may be long: the port can be an adapter, or on a network.
    STALL_MS = 400,
    WRITE_MS = 2000,
};

struct serial_port {
    struct tty tty;
    struct log *log;
    const char *path;
    struct line_settings settings;
    struct buffer inbox;
    size_t max_frame_size;
    size_t frame_size; // of the frame at the start of the inbox that the caller holds
    struct deadline stall;
};

static const char *cause_of(int error)
{
    // EBUSY is for a port in exclusive mode, in which libserialport 0.1.2 puts each one.
    if (error == EWOULDBLOCK || error == EBUSY)
        return "it is locked";
    return error == ENOTTY ? "it is no terminal" : strerror(error);
}

static const char *remedy_for(int error)
{
    if (error == EACCES && selinux_is_enforcing(SELINUX_ENFORCE_FILE))
        return "give the port to pcscd's group with a udev rule, and as SELinux is "
               "enforcing, " SELINUX_REMEDY;
    switch (error) {
    case ENOENT:
    case ENXIO:
    case ENODEV:
        return "plug the reader in, or correct DEVICENAME in reader.conf";
    case EACCES:
    case EPERM:
        return "give the port to pcscd's group with a udev rule; see serial.md in the manual";
    case EBUSY:
    case EWOULDBLOCK:
        return "stop the other program that has it open, or remove its second reader.conf entry";
    default:
        return "DEVICENAME in reader.conf must name a serial port";
    }
}

static void free_inbox(struct serial_port *port)
{
    buffer_clear(&port->inbox);
    free(port->inbox.data);
}

bool serial_port_limit_frames(struct serial_port *port, size_t max_frame_size)
{
    if (max_frame_size > port->inbox.capacity) {
        void *storage = link_allocate(port->log, max_frame_size);
        if (storage == NULL)
            return false;
        struct buffer larger = buffer_on(storage, max_frame_size);
        put_bytes(&larger, buffer_bytes(&port->inbox));
        free_inbox(port);
        port->inbox = larger;
    }
    port->max_frame_size = max_frame_size;
    return true;
}

enum outcome serial_port_open(const char *path, struct log *log, struct serial_port **opened)
{
    struct serial_port *port = link_allocate(log, sizeof *port);
    if (port == NULL)
        return OUTCOME_FAILED;
    int error = tty_open(&port->tty, path);
    if (error != 0) {
        log_error(log, "user %u cannot open %s: %s; %s", (unsigned)geteuid(), path, cause_of(error),
                  remedy_for(error));
        free(port);
        return error == ENOTTY || error == EISDIR ? OUTCOME_NOT_OURS : OUTCOME_LINK_LOST;
    }
    port->log = log;
    port->path = path;
    if (!serial_port_limit_frames(port, SMALLEST_INBOX)) {
        serial_port_close(port);
        return OUTCOME_FAILED;
    }
    *opened = port;
    return OUTCOME_OK;
}

void serial_port_close(struct serial_port *port)
{
    tty_close(&port->tty);
    free_inbox(port);
    free(port);
}

void serial_port_attach(const struct serial_port *port, struct link *link)
{
    link->watched[0] = (struct pollfd){.fd = port->tty.fd, .events = POLLIN};
    link->watched_count = 1;
    snprintf(link->identity.port, sizeof link->identity.port, "%s", port->path);
}

bool serial_port_configure(struct serial_port *port, struct line_settings settings)
{
    if (!tty_configure(&port->tty, settings)) {
        if (port->settings.baud != 0)
            tty_configure(&port->tty, port->settings);
        return false;
    }
    port->settings = settings;
    port->frame_size = 0;
    buffer_clear(&port->inbox);
    return true;
}

bool serial_port_can(struct serial_port *port, struct line_settings settings)
{
    struct line_settings now = port->settings;
    return serial_port_configure(port, settings) && serial_port_configure(port, now);
}

struct line_settings serial_port_settings(const struct serial_port *port)
{
    return port->settings;
}

unsigned serial_port_wire_ms(const struct serial_port *port, size_t bytes)
{
    size_t most_bits_per_byte = 12;
    return (unsigned)(bytes * most_bits_per_byte * 1000 / port->settings.baud + 1);
}

static void report_gone(struct serial_port *port, const char *cause)
{
    log_error(port->log, "%s stopped working (%s); it is opened again when it is back", port->path,
              cause);
}

static bool must_wait(void)
{
    return errno == EAGAIN || errno == EINTR;
}

static void wait_for(const struct serial_port *port, short events, struct deadline deadline)
{
    poll(&(struct pollfd){.fd = port->tty.fd, .events = events}, 1,
         deadline_remaining_ms(deadline));
}

bool serial_port_write(struct serial_port *port, struct bytes bytes)
{
    struct deadline deadline = deadline_in_ms(WRITE_MS + serial_port_wire_ms(port, bytes.size));
    while (bytes.size > 0) {
        ssize_t written = write(port->tty.fd, bytes.data, bytes.size);
        if (written > 0) {
            bytes = bytes_after(bytes, (size_t)written);
        } else if ((written < 0 && !must_wait()) || deadline_passed(deadline)) {
            report_gone(port, strerror(errno));
            return false;
        } else {
            wait_for(port, POLLOUT, deadline);
        }
    }
    return true;
}

void serial_port_release_frame(struct serial_port *port)
{
    buffer_drop_first(&port->inbox, port->frame_size);
    port->frame_size = 0;
}

bool serial_port_has_half_a_frame(const struct serial_port *port)
{
    return port->inbox.size > port->frame_size;
}

struct deadline serial_port_stall_deadline(const struct serial_port *port)
{
    return serial_port_has_half_a_frame(port) ? port->stall : DEADLINE_NEVER;
}

struct deadline serial_port_burst_deadline(const struct serial_port *port)
{
    return port->stall;
}

static struct scan scan_inbox(const struct serial_port *port, frame_scanner *scan, size_t offset)
{
    return scan_within(scan, bytes_after(buffer_bytes(&port->inbox), offset), port->max_frame_size);
}

// The count of new bytes, or -1 if the port is gone.
static ssize_t fill_inbox(struct serial_port *port)
{
    struct buffer *inbox = &port->inbox;
    ssize_t count = read(port->tty.fd, inbox->data + inbox->size, inbox->capacity - inbox->size);
    if (count < 0 && must_wait())
        return 0;
    if (count <= 0) {
        report_gone(port, count == 0 ? "hung up" : strerror(errno));
        return -1;
    }
    inbox->size += (size_t)count;
    port->stall = deadline_in_ms(STALL_MS + serial_port_wire_ms(port, 1));
    return count;
}

// Drops a whole run of damage, so that it is reported once.
static enum serial_input skip_damage(struct serial_port *port, frame_scanner *scan)
{
    size_t count = 1;
    while (scan_inbox(port, scan, count).found == SCAN_DAMAGED)
        count++;
    buffer_drop_first(&port->inbox, count);
    log_debug(port->log, "dropped %zu bytes that are no frame", count);
    return SERIAL_DAMAGE;
}

enum serial_input serial_port_read(struct serial_port *port, frame_scanner *scan,
                                   struct deadline deadline, struct bytes *content)
{
    serial_port_release_frame(port);
    for (;;) {
        struct scan found = scan_inbox(port, scan, 0);
        if (found.found == SCAN_DAMAGED)
            return skip_damage(port, scan);
        if (found.found == SCAN_FRAME) {
            port->frame_size = found.consumed;
            *content = found.content;
            return SERIAL_FRAME;
        }

        struct deadline stall = serial_port_stall_deadline(port);
        if (!deadline_passed(deadline))
            wait_for(port, POLLIN, deadline_earlier(deadline, stall));
        ssize_t count = fill_inbox(port);
        if (count < 0)
            return SERIAL_GONE;
        if (count == 0 && deadline_passed(stall))
            return skip_damage(port, scan);
        if (count == 0 && deadline_passed(deadline))
            return SERIAL_SILENCE;
    }
}

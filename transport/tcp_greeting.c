#include "transport/tcp_greeting.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "transport/ccid_descriptors.h"

enum {
    CONTROL_MS = 3000
};

struct opening {
    const struct link_owner *owner;
    int fd;
    int error; // an errno value; once it is set, nothing more is sent
    uint8_t frame[CCID_TCP_HEADER_SIZE + CCID_SERIAL_SHORT_PAYLOAD];
};

int tcp_send_control(int fd, enum ccid_serial_request request, uint16_t value)
{
    // The option stays 00, as with both of SpringCard's TCP hosts. Other values choose secure
    // modes.
    struct ccid_serial_control control = {.request = (uint8_t)request, .value = value};
    struct buffer message = LOCAL_BUFFER(CCID_HEADER_SIZE);
    ccid_serial_put_control(&message, &control);
    return tcp_send(fd, BYTES(CCID_SERIAL_CONTROL_OUT), buffer_bytes(&message));
}

// Reads no byte past the frame, as the link's own buffer does not exist yet.
static struct bytes read_frame(struct opening *opening, struct deadline deadline)
{
    struct buffer inbox = buffer_on(opening->frame, CCID_TCP_HEADER_SIZE);
    struct pollfd watched = {.fd = opening->fd, .events = POLLIN};
    while (opening->error == 0) {
        struct scan scan =
            scan_within(ccid_tcp_scan_from_coupler, buffer_bytes(&inbox), sizeof opening->frame);
        if (scan.found == SCAN_FRAME)
            return scan.content;
        if (scan.announced_size > 0)
            inbox.capacity = scan.announced_size;
        tcp_acknowledge_now(opening->fd);
        if (scan.found == SCAN_DAMAGED)
            opening->error = EPROTO;
        else if (deadline_passed(deadline) || !link_await(opening->owner, watched, deadline))
            opening->error = ETIMEDOUT;
        else
            opening->error = tcp_receive(opening->fd, &inbox);
    }
    return NO_BYTES;
}

// Drops notifications, and replies that were meant for an earlier host. The reply's value may be
// zero, as SpringCard's own stub of a coupler leaves it so.
static struct ccid_serial_control control(struct opening *opening, enum ccid_serial_request request,
                                          uint16_t value)
{
    struct deadline deadline = deadline_in_ms(CONTROL_MS);
    if (opening->error == 0)
        opening->error = tcp_send_control(opening->fd, request, value);
    while (opening->error == 0) {
        struct bytes frame = read_frame(opening, deadline);
        struct ccid_serial_control reply;
        if (!bytes_start_with(frame, BYTES(CCID_SERIAL_CONTROL_IN)) ||
            !ccid_serial_parse_control(bytes_after(frame, 1), &reply))
            continue;
        if (reply.request == request && (reply.value == value || reply.value == 0))
            return reply;
        if (reply.request == CCID_SERIAL_GET_STATUS && reply.status != CCID_SERIAL_WELL)
            opening->error = EPROTO;
    }
    return (struct ccid_serial_control){.status = CCID_SERIAL_BAD_FRAME};
}

static struct bytes read_descriptor(void *opening, enum ccid_descriptor_value which)
{
    struct ccid_serial_control reply =
        control(opening, CCID_SERIAL_GET_DESCRIPTOR, (uint16_t)which);
    return reply.status == CCID_SERIAL_WELL ? reply.data : NO_BYTES;
}

static void report_failure(const struct opening *opening)
{
    struct log *log = opening->owner->log;
    if (opening->error == EPROTO) {
        log_error(log,
                  "the peer does not speak SpringCard's plain CCID over TCP: check the address "
                  "and the port, and that the coupler's secure mode is off");
    } else if (opening->error != 0 && !opening->owner->closing) {
        log_error(log,
                  "the peer took the connection, and then did not answer (%s): check the port, and "
                  "that no other computer is using the coupler",
                  strerror(opening->error));
    }
}

enum outcome tcp_greet(const struct link_owner *owner, const struct tcp_address *address,
                       struct tcp_greeting *greeting)
{
    struct opening opening = {.owner = owner, .fd = tcp_connect(owner, address)};
    if (opening.fd < 0)
        return OUTCOME_LINK_LOST;

    *greeting = (struct tcp_greeting){.fd = opening.fd};
    // The slots come first, as pcscd waits for their number and for nothing else.
    greeting->descriptor =
        ccid_descriptor_off_usb(read_descriptor(&opening, CONFIGURATION_DESCRIPTOR));
    if (opening.error == 0)
        link_note_progress(owner, LINK_COUNTED, greeting->descriptor.slot_count);
    ccid_read_identity(read_descriptor, &opening, &greeting->identity);
    uint8_t started = 1;
    if (control(&opening, CCID_SERIAL_SET_CONFIGURATION, started).status == started)
        return OUTCOME_OK;

    if (opening.error == 0)
        opening.error = EPROTO;
    report_failure(&opening);
    close(opening.fd);
    return OUTCOME_LINK_LOST;
}

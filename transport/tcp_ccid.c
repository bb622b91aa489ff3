#include "transport/tcp_ccid.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "transport/ccid_commands.h"
#include "transport/tcp_greeting.h"

// Both are within the habits of SpringCard's two TCP hosts.
enum {
    KEEP_ALIVE_MS = 10000,
    KEEP_ALIVE_ANSWER_MS = 3000,
};

struct tcp_ccid {
    struct ccid_link ccid;
    int fd;
    struct deadline silence_ends; // with a keep-alive, or after one with the link
    bool sent_keep_alive;
    struct buffer inbox;
    uint8_t inbox_storage[];
};

static enum outcome fail(struct tcp_ccid *tcp, const char *cause)
{
    struct link *link = &tcp->ccid.link;
    if (!link->lost)
        log_error(link->owner->log,
                  "the connection is lost (%s), and is made again; if that recurs, check the "
                  "coupler's power and the network",
                  cause);
    return link_lose(link);
}

static enum outcome send_outbox(struct ccid_link *ccid)
{
    struct tcp_ccid *tcp = (struct tcp_ccid *)ccid;
    int error = tcp_send(tcp->fd, BYTES(CCID_SERIAL_BULK_OUT), buffer_bytes(&ccid->outbox));
    ccid_on_sent(ccid);
    return error == 0 ? OUTCOME_OK : fail(tcp, strerror(error));
}

// The status comes as the answer to a keep-alive, or in place of a command's reply.
static void take_status(struct tcp_ccid *tcp, uint8_t status)
{
    bool is_at_work = status == CCID_SERIAL_BUSY && tcp->sent_keep_alive;
    tcp->sent_keep_alive = false;
    // No source says how a coupler that starts slowly answers meanwhile.
    if (tcp->ccid.is_starting &&
        (status == CCID_SERIAL_NOT_STARTED || (status == CCID_SERIAL_BUSY && !is_at_work)))
        ccid_on_refusal(&tcp->ccid, CCID_ERROR_SLOT_BUSY);
    else if (status == CCID_SERIAL_NOT_STARTED)
        fail(tcp, "the coupler has stopped or restarted");
    else if (status != CCID_SERIAL_WELL && !is_at_work)
        fail(tcp, "the coupler refused a message");
}

static void take_frame(struct tcp_ccid *tcp, struct bytes frame)
{
    uint8_t endpoint = frame.data[0];
    struct bytes message = bytes_after(frame, 1);
    struct ccid_serial_control fields;
    ccid_serial_parse_control(message, &fields);

    if (endpoint == CCID_SERIAL_BULK_IN)
        ccid_on_reply(&tcp->ccid, message);
    else if (fields.request == CCID_NOTIFY_SLOT_CHANGE)
        ccid_presence_on_slot_change(&tcp->ccid.presence, fields.data);
    else if (fields.request == CCID_SERIAL_GET_STATUS)
        take_status(tcp, fields.status);
}

static void take_frames(struct tcp_ccid *tcp)
{
    struct bytes rest = buffer_bytes(&tcp->inbox);
    while (!tcp->ccid.link.lost) {
        struct scan scan = scan_within(ccid_tcp_scan_from_coupler, rest, tcp->inbox.capacity);
        if (scan.found == SCAN_DAMAGED)
            fail(tcp, "the coupler sent a bad header or too long a message");
        if (scan.found != SCAN_FRAME)
            break;
        take_frame(tcp, scan.content);
        rest = bytes_after(rest, scan.consumed);
    }
    if (rest.size < tcp->inbox.size)
        buffer_drop_first(&tcp->inbox, tcp->inbox.size - rest.size);
    if (tcp->inbox.size > 0 || ccid_expects_reply(&tcp->ccid))
        tcp_acknowledge_now(tcp->fd);
    // Half a frame ends a silence too. The answer to a keep-alive may be queued behind it.
    if (!tcp->sent_keep_alive || tcp->inbox.size > 0)
        tcp->silence_ends = deadline_in_ms(KEEP_ALIVE_MS);
}

// A keep-alive is a control request, so it may go out while a command is at work. It may not while
// half a frame is in, which its answer would complete with wrong bytes.
static void end_silence(struct tcp_ccid *tcp)
{
    if (tcp->sent_keep_alive || tcp->inbox.size > 0) {
        fail(tcp, "the coupler has fallen silent");
        return;
    }
    int error = tcp_send_control(tcp->fd, CCID_SERIAL_GET_STATUS, 0);
    if (error != 0)
        fail(tcp, strerror(error));
    tcp->sent_keep_alive = true;
    tcp->silence_ends = deadline_in_ms(KEEP_ALIVE_ANSWER_MS);
}

static struct deadline collect(struct ccid_link *ccid)
{
    struct tcp_ccid *tcp = (struct tcp_ccid *)ccid;
    if (ccid->link.lost)
        return DEADLINE_NEVER;
    size_t before = tcp->inbox.size;
    int error = tcp_receive(tcp->fd, &tcp->inbox);
    if (error != 0)
        fail(tcp, strerror(error));
    else if (tcp->inbox.size > before)
        take_frames(tcp);
    if (!ccid->link.lost && deadline_passed(tcp->silence_ends))
        end_silence(tcp);
    return tcp->silence_ends;
}

static void close_link(struct ccid_link *ccid)
{
    struct tcp_ccid *tcp = (struct tcp_ccid *)ccid;
    // The answer to Stop would change nothing, so it is not waited for.
    if (!ccid->link.lost && !ccid->reply_is_owed)
        tcp_send_control(tcp->fd, CCID_SERIAL_SET_CONFIGURATION, 0);
    close(tcp->fd);
    buffer_clear(&tcp->inbox);
    ccid_link_destroy(&tcp->ccid);
    free(tcp);
}

enum outcome tcp_ccid_open(const struct link_owner *owner, const struct tcp_address *address,
                           struct link **opened)
{
    static const struct ccid_wire wire = {
        .send = send_outbox, .collect = collect, .close = close_link, .is_connection = true};

    struct tcp_greeting greeting;
    enum outcome outcome = tcp_greet(owner, address, &greeting);
    if (outcome != OUTCOME_OK)
        return outcome;

    // SpringCard's serial host takes a byte more than a SpringCore announces.
    size_t inbox_size = 1 + greeting.descriptor.max_message_size + 1;
    struct tcp_ccid *tcp = link_allocate(owner->log, sizeof *tcp + inbox_size);
    if (tcp != NULL) {
        struct link *link = &tcp->ccid.link;
        link->ops = &ccid_link_ops;
        link->owner = owner;
        link->identity = greeting.identity;
        link->watched[link->watched_count++] = (struct pollfd){.fd = greeting.fd, .events = POLLIN};
        tcp->ccid.wire = &wire;
        tcp->fd = greeting.fd;
        tcp->silence_ends = deadline_in_ms(KEEP_ALIVE_MS);
        tcp->inbox = buffer_on(tcp->inbox_storage, inbox_size);
    }
    if (tcp == NULL || !ccid_link_init(&tcp->ccid, &greeting.descriptor, 1, CCID_ALWAYS_NOTIFIES)) {
        free(tcp);
        close(greeting.fd);
        return OUTCOME_FAILED;
    }
    *opened = &tcp->ccid.link;
    return OUTCOME_OK;
}

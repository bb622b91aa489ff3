// SpringCard's CCID over serial.
#include <stdlib.h>

#include "protocol/ccid_serial.h"
#include "transport/ccid_commands.h"
#include "transport/ccid_descriptors.h"
#include "transport/serial_link.h"

enum {
    PING_MS = 200,
    CONTROL_MS = 500,
    STOP_MS = 100,
    // After a power cut the coupler is silent, so listening alone would never notice one.
    KEEP_ALIVE_MS = 2000,
    // A line that never falls silent must not keep the caller for ever.
    MAX_INPUTS_PER_COLLECT = 64,
};

struct serial_ccid {
    struct ccid_link ccid;
    struct serial_port *port;
    size_t max_frame_size;
    uint8_t frame_storage[];
};

// `frame` is an empty buffer to build the frame in.
static bool write_frame(struct serial_port *port, struct buffer frame, uint8_t endpoint,
                        struct bytes message)
{
    ccid_serial_put_frame(&frame, endpoint, message);
    bool written = serial_port_write(port, buffer_bytes(&frame));
    buffer_clear(&frame);
    return written;
}

// Only for opening and closing, as it drops every other frame. The reply's data lasts until the
// port is read again.
static enum outcome control(struct serial_port *port, struct ccid_serial_control request,
                            unsigned timeout_ms, struct ccid_serial_control *reply)
{
    struct buffer message = LOCAL_BUFFER(CCID_HEADER_SIZE);
    ccid_serial_put_control(&message, &request);
    struct buffer frame = LOCAL_BUFFER(CCID_HEADER_SIZE + CCID_SERIAL_ENVELOPE);
    if (!write_frame(port, frame, CCID_SERIAL_CONTROL_OUT, buffer_bytes(&message)))
        return OUTCOME_LINK_LOST;

    struct deadline deadline = deadline_in_ms(timeout_ms + serial_port_wire_ms(port, 64));
    while (!deadline_passed(deadline)) {
        struct bytes content;
        enum serial_input input = serial_port_read(port, ccid_serial_scan, deadline, &content);
        if (input == SERIAL_GONE)
            return OUTCOME_LINK_LOST;
        if (input == SERIAL_FRAME && content.data[0] == CCID_SERIAL_CONTROL_IN &&
            ccid_serial_parse_control(bytes_after(content, 1), reply) &&
            reply->request == request.request && reply->value == request.value)
            return OUTCOME_OK;
    }
    return OUTCOME_TIMEOUT;
}

struct greeting {
    const struct link_owner *owner;
    struct serial_port *port;
    enum outcome outcome;
};

// The guard goes by the model, so a lost descriptor must not pass for one that the coupler lacks.
static struct bytes read_descriptor(void *context, enum ccid_descriptor_value which)
{
    struct greeting *greeting = context;
    struct ccid_serial_control request = {.request = CCID_SERIAL_GET_DESCRIPTOR,
                                          .value = (uint16_t)which};
    struct ccid_serial_control reply;
    if (greeting->owner->closing)
        greeting->outcome = OUTCOME_LINK_LOST;
    if (greeting->outcome == OUTCOME_OK)
        greeting->outcome = control(greeting->port, request, CONTROL_MS, &reply);
    return greeting->outcome == OUTCOME_OK && reply.status == CCID_SERIAL_WELL ? reply.data
                                                                               : NO_BYTES;
}

static bool set_started(struct serial_port *port, bool started, uint8_t options)
{
    struct ccid_serial_control request = {
        .request = CCID_SERIAL_SET_CONFIGURATION, .value = started, .option = options};
    struct ccid_serial_control reply;
    return control(port, request, started ? CONTROL_MS : STOP_MS, &reply) == OUTCOME_OK &&
           reply.status == started;
}

static enum outcome send_outbox(struct ccid_link *ccid)
{
    struct serial_ccid *serial = (struct serial_ccid *)ccid;
    struct buffer frame = buffer_on(serial->frame_storage, serial->max_frame_size);
    bool written =
        write_frame(serial->port, frame, CCID_SERIAL_BULK_OUT, buffer_bytes(&ccid->outbox));
    ccid_on_sent(ccid);
    return written ? OUTCOME_OK : link_lose(&ccid->link);
}

static unsigned travel_ms(const struct ccid_link *ccid, size_t size)
{
    const struct serial_ccid *serial = (const struct serial_ccid *)ccid;
    return serial_port_wire_ms(serial->port, CCID_SERIAL_ENVELOPE + size);
}

// The coupler answers a command that it cannot take as if it had been asked for its status.
static void take_complaint(struct ccid_link *ccid, uint8_t status)
{
    struct log *log = ccid->link.owner->log;
    // No source says how a coupler that starts slowly answers meanwhile.
    if (status == CCID_SERIAL_NOT_STARTED && !ccid->is_starting) {
        log_error(log, "the reader has restarted, so it is opened again; check its power supply");
        link_lose(&ccid->link);
    } else if (status == CCID_SERIAL_BUSY || status == CCID_SERIAL_NOT_STARTED) {
        ccid_on_refusal(ccid, CCID_ERROR_SLOT_BUSY);
    } else if (status == CCID_SERIAL_TOO_LONG || status == CCID_SERIAL_BAD_FRAME) {
        log_error(log, "the reader received a damaged frame: check the cable");
        ccid_on_refusal(ccid, CCID_ERROR_BAD_LENGTH);
    }
}

static void take_frame(struct ccid_link *ccid, struct bytes content)
{
    uint8_t endpoint = content.data[0];
    struct bytes message = bytes_after(content, 1);
    struct ccid_serial_control fields;
    ccid_serial_parse_control(message, &fields);

    if (endpoint == CCID_SERIAL_BULK_IN)
        ccid_on_reply(ccid, message);
    else if (endpoint == CCID_SERIAL_INTERRUPT_IN && fields.request == CCID_NOTIFY_SLOT_CHANGE)
        ccid_presence_on_slot_change(&ccid->presence, fields.data);
    else if (endpoint == CCID_SERIAL_CONTROL_IN && fields.request == CCID_SERIAL_GET_STATUS)
        take_complaint(ccid, fields.status);
}

static struct deadline collect(struct ccid_link *ccid)
{
    struct serial_port *port = ((struct serial_ccid *)ccid)->port;
    for (unsigned i = 0; i < MAX_INPUTS_PER_COLLECT; i++) {
        struct bytes content;
        switch (serial_port_read(port, ccid_serial_scan, DEADLINE_NOW, &content)) {
        case SERIAL_FRAME:
            take_frame(ccid, content);
            break;
        case SERIAL_DAMAGE:
            ccid_on_damage(ccid);
            // After a damaged header, the rest of a long frame is still to come.
            ccid_on_wire_busy(ccid, serial_port_burst_deadline(port));
            break;
        case SERIAL_GONE:
            link_lose(&ccid->link);
            return DEADLINE_NEVER;
        case SERIAL_SILENCE:
            if (serial_port_has_half_a_frame(port))
                ccid_on_wire_busy(ccid, serial_port_burst_deadline(port));
            return serial_port_stall_deadline(port);
        }
    }
    return DEADLINE_NOW;
}

static void close_link(struct ccid_link *ccid)
{
    struct serial_ccid *serial = (struct serial_ccid *)ccid;
    if (!link_is_lost(&ccid->link))
        set_started(serial->port, false, 0);
    serial_port_close(serial->port);
    ccid_link_destroy(&serial->ccid);
    free(serial);
}

static enum outcome open_link(const struct link_owner *owner, struct serial_port *port,
                              struct link **opened)
{
    static const struct ccid_wire wire = {
        .send = send_outbox,
        .collect = collect,
        .travel_ms = travel_ms,
        .close = close_link,
        .keep_alive_ms = KEEP_ALIVE_MS,
    };

    if (!serial_port_limit_frames(port, CCID_SERIAL_SHORT_FRAME))
        return OUTCOME_FAILED;
    struct ccid_serial_control ping = {.request = CCID_SERIAL_GET_STATUS};
    enum outcome outcome = control(port, ping, PING_MS, &(struct ccid_serial_control){0});
    if (outcome != OUTCOME_OK)
        return outcome == OUTCOME_TIMEOUT ? OUTCOME_NOT_OURS : outcome;

    link_note_progress(owner, LINK_HEARD, 0);
    struct greeting greeting = {owner, port, OUTCOME_OK};
    struct link_identity identity = {0};
    ccid_read_identity(read_descriptor, &greeting, &identity);
    struct ccid_descriptor descriptor =
        ccid_descriptor_off_usb(read_descriptor(&greeting, INTERFACE_DESCRIPTOR));
    if (greeting.outcome != OUTCOME_OK)
        return greeting.outcome;
    descriptor.slot_count = 1; // as SpringCard's serial hosts do, the vendor's code asks for more
    if (!set_started(port, true, owner->is_half_duplex ? 0 : CCID_SERIAL_OPTION_NOTIFY))
        return OUTCOME_TIMEOUT;

    size_t max_frame_size = CCID_SERIAL_ENVELOPE + descriptor.max_message_size;
    if (!serial_port_limit_frames(port, max_frame_size))
        return OUTCOME_FAILED;
    struct serial_ccid *serial = link_allocate(owner->log, sizeof *serial + max_frame_size);
    if (serial == NULL)
        return OUTCOME_FAILED;
    *serial = (struct serial_ccid){
        .ccid = {.link = {.ops = &ccid_link_ops,
                          .owner = owner,
                          .identity = identity,
                          .needs_slot_count = true},
                 .wire = &wire},
        .port = port,
        .max_frame_size = max_frame_size,
    };
    if (!ccid_link_init(&serial->ccid, &descriptor, 1,
                        owner->is_half_duplex ? CCID_NEVER_NOTIFIES : CCID_MAY_NOTIFY)) {
        free(serial);
        return OUTCOME_FAILED;
    }
    serial_port_attach(port, &serial->ccid.link);
    *opened = &serial->ccid.link;
    return OUTCOME_OK;
}

const struct serial_protocol serial_ccid_protocol = {
    .name = "CCID over serial",
    .bauds = (const unsigned[]){38400, 115200, 0},
    .recovery_ms = 1200,
    .open = open_link,
};

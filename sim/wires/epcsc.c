// The reader's end of Identive's e-PC/SC.
#include "protocol/epcsc.h"
#include "sim/core/trace.h"
#include "sim/firmwares/multi_iso/multi_iso.h"
#include "sim/wires/job.h"
#include "sim/wires/pty.h"
#include "sim/wires/wire.h"

enum {
    // The manual has the status for this time-out, but not its length.
    NO_DATA_MS = 100
};

struct epcsc {
    struct sim_reader *reader;
    struct pty pty;
    struct job job;
    uint8_t opcode; // of the job
    GByteArray *input;
    guint acknowledged; // of the bytes in `input`
    guint no_data_timer;
};

static void send_status(struct epcsc *epcsc, uint8_t status, const struct fault *fault)
{
    struct buffer packet = LOCAL_BUFFER(8);
    epcsc_put_packet(&packet, BYTES(status), NO_BYTES);
    if (status != EPCSC_ACK)
        trace(epcsc->reader, '<', buffer_bytes(&packet));
    pty_send(&epcsc->pty, buffer_bytes(&packet), fault);
}

static void drop_input(struct epcsc *epcsc)
{
    g_byte_array_set_size(epcsc->input, 0);
    epcsc->acknowledged = 0;
    g_clear_handle_id(&epcsc->no_data_timer, g_source_remove);
}

static void refuse(struct epcsc *epcsc, uint8_t status)
{
    drop_input(epcsc);
    send_status(epcsc, status, NULL);
}

static gboolean give_up_waiting(void *context)
{
    struct epcsc *epcsc = context;
    epcsc->no_data_timer = 0;
    refuse(epcsc, EPCSC_NO_DATA_FROM_HOST);
    return G_SOURCE_REMOVE;
}

static void send_job(struct job *job)
{
    struct epcsc *epcsc = job->context;
    struct bytes packet = bytes_of(job->reply->data, job->reply->len);
    trace(epcsc->reader, '<', packet);
    pty_send(&epcsc->pty, packet, &job->fault);
    // New line settings hold from after their own reply.
    epcsc->pty.baud = multi_iso_baud(epcsc->reader);
}

static enum fault_target target_of(struct bytes content)
{
    // A host that asks for a set length of the UID only wants to know if the card is the same.
    bool is_look =
        content.size == 7 && content.data[6] != 0 &&
        bytes_start_with(content, BYTES(EPCSC_TRANSMIT, 0, APDU_CLASS_READER, INS_GET_DATA, 0, 0));
    switch (content.data[0]) {
    case EPCSC_TRANSMIT:
        return is_look ? ON_STATUS : ON_APDU;
    case EPCSC_CONNECT:
        return ON_POWER_ON;
    case EPCSC_DISCONNECT:
        return ON_POWER_OFF;
    case EPCSC_STATUS:
        return ON_STATUS;
    default:
        return ON_ESCAPE;
    }
}

static void run(struct epcsc *epcsc, struct bytes content)
{
    struct job *job = &epcsc->job;
    epcsc->opcode = content.data[0];
    job->fault = faults_draw(&epcsc->reader->faults, target_of(content));
    if (job->fault.action == FAULT_IGNORE)
        return;

    struct buffer data = LOCAL_BUFFER(EPCSC_MAX_DATA);
    uint8_t status = job->fault.data[0];
    if (job->fault.action != FAULT_STATUS || status == EPCSC_SUCCESS)
        status = multi_iso_run_opcode(job->slot, epcsc->opcode, bytes_after(content, 1), &data);
    if (data.overrun)
        status = EPCSC_FIFO_OVERFLOW;
    struct bytes answer = job->fault.action == FAULT_REPLACE
                              ? bytes_of(job->fault.data, job->fault.data_size)
                              : buffer_bytes(&data);

    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, BYTES(status), status == EPCSC_SUCCESS ? answer : NO_BYTES);
    if (!job_start(job, buffer_bytes(&packet)))
        send_status(epcsc, EPCSC_NO_CARD, NULL);
}

static void acknowledge(struct epcsc *epcsc)
{
    struct fault fault = faults_draw(&epcsc->reader->faults, ON_ACK);
    epcsc->acknowledged = epcsc->input->len;
    send_status(epcsc, EPCSC_ACK, &fault);
}

static void receive(void *context, struct bytes bytes, bool garbled)
{
    struct epcsc *epcsc = context;
    // The firmware does one thing at a time.
    if (garbled || job_is_running(&epcsc->job) || epcsc->reader->power_timer != 0) {
        drop_input(epcsc);
        return;
    }
    GByteArray *input = g_byte_array_append(epcsc->input, bytes.data, (guint)bytes.size);
    struct bytes packet = bytes_of(input->data, input->len);
    struct scan scan = epcsc_scan(packet);
    guint unacknowledged = input->len - epcsc->acknowledged;

    if (unacknowledged > EPCSC_PIECE_SIZE) {
        refuse(epcsc, EPCSC_FIFO_OVERFLOW);
    } else if (scan.found == SCAN_DAMAGED) {
        bool starts_well = bytes_start_with(packet, BYTES(0x0D, 0x0A));
        refuse(epcsc, starts_well ? EPCSC_BAD_CHECKSUM : EPCSC_NOT_A_PACKET);
    } else if (scan.found == SCAN_FRAME) {
        trace(epcsc->reader, '>', packet);
        acknowledge(epcsc);
        run(epcsc, scan.content);
        drop_input(epcsc);
    } else {
        if (unacknowledged == EPCSC_PIECE_SIZE)
            acknowledge(epcsc);
        g_clear_handle_id(&epcsc->no_data_timer, g_source_remove);
        epcsc->no_data_timer = g_timeout_add(NO_DATA_MS, give_up_waiting, epcsc);
    }
}

static bool plug(struct sim_reader *reader, GError **error)
{
    g_autofree struct epcsc *epcsc = g_new0(struct epcsc, 1);
    *epcsc = (struct epcsc){
        .reader = reader,
        .pty = {.receive = receive,
                .context = epcsc,
                .baud = reader->baud,
                .has_wire_time = reader->has_wire_time},
        .job = {.send = send_job, .context = epcsc, .slot = reader->slots},
    };
    if (!pty_open(&epcsc->pty, reader->link_path, error))
        return false;
    epcsc->input = g_byte_array_new();
    reader->wire_state = g_steal_pointer(&epcsc);
    return true;
}

static void restart(struct sim_reader *reader)
{
    struct epcsc *epcsc = reader->wire_state;
    job_cancel(&epcsc->job);
    drop_input(epcsc);
    epcsc->pty.baud = reader->baud;
}

static void unplug(struct sim_reader *reader)
{
    restart(reader);
    g_autofree struct epcsc *epcsc = g_steal_pointer(&reader->wire_state);
    pty_close(&epcsc->pty);
    g_byte_array_unref(epcsc->input);
}

static void slot_changed(struct sim_slot *slot)
{
    struct epcsc *epcsc = slot->reader->wire_state;
    if (job_is_running(&epcsc->job) && epcsc->opcode == EPCSC_TRANSMIT &&
        epcsc->job.fault.action != FAULT_DELAY) {
        job_cancel(&epcsc->job);
        send_status(epcsc, EPCSC_NO_CARD, NULL);
    }
}

const struct wire epcsc_wire = {
    .name = "e-PC/SC",
    .place = PLACE_PTY,
    .device_name = pty_device_name,
    .plug = plug,
    .unplug = unplug,
    .restart = restart,
    .slot_changed = slot_changed,
};

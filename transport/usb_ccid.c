#include "transport/usb_ccid.h"

#include <stdlib.h>

#include "transport/ccid_commands.h"
#include "transport/usb_device.h"

enum {
    CANCEL_MS = 1000,
    // A reader does not know of a message size that was imposed on it, and may use its own.
    IMPOSED_REPLY_ROOM = 1034,
};

// Callbacks run inside collect() only, so the link's lock covers them.
struct pipe {
    struct libusb_transfer *transfer;
    bool in_flight;
};

struct usb_ccid {
    struct ccid_link ccid;
    struct usb_device device;
    struct pipe commands;
    struct pipe replies;
    struct pipe notifications;
    uint8_t stalled_endpoint;
    bool closing;
};

static enum outcome fail(struct usb_ccid *usb, bool unplugged, const char *cause)
{
    struct link *link = &usb->ccid.link;
    if (link->lost)
        return OUTCOME_LINK_LOST;
    if (unplugged)
        log_cause(link->owner->log, "the reader was unplugged");
    else
        log_error(link->owner->log,
                  "a USB transfer failed (%s), so the reader is opened again; unless it was just "
                  "unplugged, check its cable and its power",
                  cause);
    return link_lose(link);
}

static enum outcome submit(struct usb_ccid *usb, struct pipe *pipe)
{
    if (pipe->in_flight || usb->closing)
        return OUTCOME_OK;
    int error = libusb_submit_transfer(pipe->transfer);
    if (error != LIBUSB_SUCCESS)
        return fail(usb, error == LIBUSB_ERROR_NO_DEVICE, libusb_error_name(error));
    pipe->in_flight = true;
    return OUTCOME_OK;
}

static bool succeeded(struct usb_ccid *usb, struct pipe *pipe)
{
    enum libusb_transfer_status status = pipe->transfer->status;
    pipe->in_flight = false;
    if (status == LIBUSB_TRANSFER_STALL)
        usb->stalled_endpoint = pipe->transfer->endpoint;
    if (status != LIBUSB_TRANSFER_COMPLETED && status != LIBUSB_TRANSFER_CANCELLED)
        fail(usb, status == LIBUSB_TRANSFER_NO_DEVICE, libusb_error_name((int)status));
    return status == LIBUSB_TRANSFER_COMPLETED;
}

static struct bytes received(const struct libusb_transfer *transfer)
{
    return bytes_of(transfer->buffer, (size_t)transfer->actual_length);
}

static void LIBUSB_CALL command_done(struct libusb_transfer *transfer)
{
    struct usb_ccid *usb = transfer->user_data;
    succeeded(usb, &usb->commands);
    ccid_on_sent(&usb->ccid);
}

static void LIBUSB_CALL reply_came(struct libusb_transfer *transfer)
{
    struct usb_ccid *usb = transfer->user_data;
    if (!succeeded(usb, &usb->replies))
        return;
    // Neither a zero-length packet nor the tail of a reply's padding is a message.
    if (transfer->actual_length > 0 && transfer->buffer[0] != 0)
        ccid_on_reply(&usb->ccid, received(transfer));
    wipe(transfer->buffer, (size_t)transfer->actual_length);
    if (ccid_expects_reply(&usb->ccid))
        submit(usb, &usb->replies);
}

static void LIBUSB_CALL notification_came(struct libusb_transfer *transfer)
{
    struct usb_ccid *usb = transfer->user_data;
    if (!succeeded(usb, &usb->notifications))
        return;
    struct cursor cursor = cursor_on(received(transfer));
    uint8_t type = take_u8(&cursor);
    if (type == CCID_NOTIFY_SLOT_CHANGE && cursor.rest.size > 0) {
        ccid_presence_on_slot_change(&usb->ccid.presence, cursor.rest);
    } else if (type == CCID_NOTIFY_HARDWARE_ERROR) {
        log_error(usb->ccid.link.owner->log,
                  "slot %u: the reader reports a hardware error, such as too much current: take "
                  "the card out and check it",
                  take_u8(&cursor));
        ccid_presence_doubt(&usb->ccid.presence);
    } else if (!cursor.overrun) {
        ccid_presence_doubt(&usb->ccid.presence);
    }
    submit(usb, &usb->notifications);
}

static enum outcome send_outbox(struct ccid_link *ccid)
{
    struct usb_ccid *usb = (struct usb_ccid *)ccid;
    usb->commands.transfer->length = (int)ccid->outbox.size;
    enum outcome outcome = submit(usb, &usb->commands);
    return outcome == OUTCOME_OK ? submit(usb, &usb->replies) : outcome;
}

static void cancel_pipe(struct usb_ccid *usb, struct pipe *pipe)
{
    if (pipe->in_flight)
        libusb_cancel_transfer(pipe->transfer);
    struct deadline deadline = deadline_in_ms(CANCEL_MS);
    while (pipe->in_flight && !deadline_passed(deadline))
        ccid_wait_for_input(&usb->ccid, deadline);
}

static void cancel_command(struct ccid_link *ccid)
{
    struct usb_ccid *usb = (struct usb_ccid *)ccid;
    cancel_pipe(usb, &usb->commands);
}

static struct deadline collect(struct ccid_link *ccid)
{
    struct usb_ccid *usb = (struct usb_ccid *)ccid;
    int error = libusb_handle_events_timeout(usb->device.context, &(struct timeval){0});
    if (error != LIBUSB_SUCCESS && error != LIBUSB_ERROR_INTERRUPTED)
        fail(usb, error == LIBUSB_ERROR_NO_DEVICE, libusb_error_name(error));
    // libusb tells of an unplug only through a transfer, and an idle interface with no interrupt
    // endpoint has none. This question goes no further than the kernel.
    if (usb->device.interrupt_in.address == 0 && !usb->replies.in_flight &&
        libusb_kernel_driver_active(usb->device.handle, usb->device.interface) ==
            LIBUSB_ERROR_NO_DEVICE)
        fail(usb, true, NULL);
    return DEADLINE_NEVER;
}

static void close_link(struct ccid_link *ccid)
{
    struct usb_ccid *usb = (struct usb_ccid *)ccid;
    struct pipe *pipes[] = {&usb->commands, &usb->replies, &usb->notifications};
    pthread_mutex_lock(&usb->ccid.lock);
    usb->closing = true;
    for (size_t i = 0; i < COUNT_OF(pipes); i++)
        cancel_pipe(usb, pipes[i]);
    pthread_mutex_unlock(&usb->ccid.lock);

    if (usb->stalled_endpoint != 0)
        libusb_clear_halt(usb->device.handle, usb->stalled_endpoint);
    // libusb looks at a transfer's device when freeing it. Closing cuts that tie only for those
    // that are still in flight, and nothing else ends them.
    for (size_t i = 0; i < COUNT_OF(pipes); i++)
        if (!pipes[i]->in_flight)
            libusb_free_transfer(pipes[i]->transfer);
    usb_device_close(&usb->device);
    for (size_t i = 0; i < COUNT_OF(pipes); i++)
        if (pipes[i]->in_flight)
            libusb_free_transfer(pipes[i]->transfer);
    ccid_link_destroy(&usb->ccid);
    free(usb);
}

// A pipe that is given no storage gets, and owns, `size` bytes.
static bool prepare(struct usb_ccid *usb, struct pipe *pipe, uint8_t endpoint, uint8_t *storage,
                    size_t size, libusb_transfer_cb_fn callback)
{
    pipe->transfer = libusb_alloc_transfer(0);
    if (pipe->transfer == NULL)
        return false;
    if (storage == NULL) {
        storage = link_allocate(usb->ccid.link.owner->log, size);
        pipe->transfer->flags = LIBUSB_TRANSFER_FREE_BUFFER;
    }
    libusb_fill_bulk_transfer(pipe->transfer, usb->device.handle, endpoint, storage, (int)size,
                              callback, usb, 0);
    return storage != NULL;
}

static enum outcome start(struct usb_ccid *usb, size_t min_reply_room)
{
    const struct usb_device *device = &usb->device;
    struct ccid_link *ccid = &usb->ccid;
    // Whole packets, and one to spare for the zero-length packet after the longest reply.
    size_t packet_size = device->bulk_in.packet_size;
    size_t longest =
        ccid->outbox.capacity > min_reply_room ? ccid->outbox.capacity : min_reply_room;
    size_t reply_size = (longest / packet_size + 1) * packet_size;
    if (!prepare(usb, &usb->commands, device->bulk_out.address, ccid->outbox.data, 0,
                 command_done) ||
        !prepare(usb, &usb->replies, device->bulk_in.address, NULL, reply_size, reply_came))
        return OUTCOME_FAILED;

    if (device->interrupt_in.address == 0)
        return OUTCOME_OK;
    if (!prepare(usb, &usb->notifications, device->interrupt_in.address, NULL,
                 device->interrupt_in.packet_size, notification_came))
        return OUTCOME_FAILED;
    ccid->link.keeps_notifications = true;
    usb->notifications.transfer->type = LIBUSB_TRANSFER_TYPE_INTERRUPT;
    return submit(usb, &usb->notifications);
}

static bool init_slots(struct usb_ccid *usb, const struct ccid_descriptor *imposed)
{
    enum ccid_notifications notifications =
        usb->device.interrupt_in.address != 0 ? CCID_ALWAYS_NOTIFIES : CCID_NEVER_NOTIFIES;
    if (imposed != NULL)
        return ccid_link_init(&usb->ccid, imposed, imposed->slot_count, notifications);
    if (usb->device.descriptor.features & (CCID_FEATURE_SHORT_APDU | CCID_FEATURE_EXTENDED_APDU))
        return ccid_link_init(&usb->ccid, &usb->device.descriptor, 1, notifications);
    log_error(usb->ccid.link.owner->log,
              "this reader does not exchange whole APDUs, which libccid can do for it");
    return false;
}

static bool has_usable_firmware(const struct link *link, const struct usb_traits *traits)
{
    unsigned version = link->identity.version;
    if (version >= traits->oldest_firmware)
        return true;
    log_error(link->owner->log,
              "firmware %x.%02x is too old for this driver and for libccid: install %s",
              version >> 8U, version & 0xFFU, traits->driver_for_older);
    return false;
}

enum outcome usb_ccid_open(const struct link_owner *owner, const struct usb_address *address,
                           const struct usb_traits *traits, struct link **opened)
{
    static const struct ccid_wire wire = {
        .send = send_outbox, .cancel = cancel_command, .collect = collect, .close = close_link};

    struct usb_ccid *usb = link_allocate(owner->log, sizeof *usb);
    if (usb == NULL)
        return OUTCOME_FAILED;
    struct link *link = &usb->ccid.link;
    link->ops = &ccid_link_ops;
    link->owner = owner;
    link->quirks = traits->quirks;
    usb->ccid.wire = &wire;

    const struct ccid_descriptor *imposed = traits->imposed;
    enum outcome outcome = usb_device_open(&usb->device, address, imposed == NULL, link);
    if (outcome == OUTCOME_OK && !(has_usable_firmware(link, traits) && init_slots(usb, imposed))) {
        usb_device_close(&usb->device);
        outcome = OUTCOME_FAILED;
    }
    if (outcome != OUTCOME_OK) {
        free(usb);
        return outcome;
    }
    outcome = start(usb, imposed != NULL ? IMPOSED_REPLY_ROOM : 0);
    if (outcome == OUTCOME_OK)
        *opened = link;
    else
        close_link(&usb->ccid);
    return outcome;
}

// As much of libusb as the driver uses, with the hostile reader as the only device. Its traits are
// a byte each for its interface's number, its packet size and the lack of an interrupt endpoint,
// and then its class descriptors and strings. What libusb allocates is allocated, for ASan to
// watch.
#include <libusb.h>
#include <stdlib.h>

#include "readers/vendor.h"
#include "support/deadline.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/hostile/reader.h"
#include "tests/fuzz/hostile/system.h"

// Many parameters are of no interest to a stand-in.
#pragma GCC diagnostic ignored "-Wunused-parameter"

enum endpoint {
    COMMANDS = 0x01,
    REPLIES = 0x82,
    NOTIFICATIONS = 0x83,
};

struct libusb_context {
    struct pipe {
        struct libusb_transfer *transfer;
        bool cancelled;
    } pipes[3];
};

struct configuration {
    struct libusb_config_descriptor descriptor;
    struct libusb_interface interface;
    struct libusb_interface_descriptor setting;
    struct libusb_endpoint_descriptor endpoints[3];
};

static libusb_context *current;

static struct pipe *pipe_of(unsigned endpoint)
{
    return &current->pipes[(endpoint & 0x0F) - 1];
}

int libusb_init(libusb_context **context)
{
    assert(current == NULL);
    *context = current = calloc(1, sizeof **context);
    hostile.breakage = 0;
    return LIBUSB_SUCCESS;
}

void libusb_exit(libusb_context *context)
{
    free(context);
    current = NULL;
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list)
{
    *list = calloc(2, sizeof(libusb_device *));
    return 1;
}

void libusb_free_device_list(libusb_device **list, int unref)
{
    free(list);
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *descriptor)
{
    *descriptor = (struct libusb_device_descriptor){.idVendor = hostile.model->vendor->usb_vendor,
                                                    .idProduct = hostile.model->usb_product,
                                                    .iProduct = 2,
                                                    .iSerialNumber = 3};
    return LIBUSB_SUCCESS;
}

int libusb_get_config_descriptor(libusb_device *device, uint8_t index,
                                 struct libusb_config_descriptor **descriptor)
{
    struct cursor traits = cursor_on(hostile.traits);
    uint8_t number = take_u8(&traits);
    uint16_t packet_size = take_u8(&traits);
    uint8_t endpoint_count = take_u8(&traits) & 1 ? 2 : 3;

    struct configuration *all = malloc(sizeof *all);
    *all = (struct configuration){
        {.bNumInterfaces = 1, .interface = &all->interface},
        {&all->setting, 1},
        {.bInterfaceNumber = number,
         .bNumEndpoints = endpoint_count,
         .endpoint = all->endpoints,
         .extra = traits.rest.data,
         .extra_length = (int)traits.rest.size},
        {{7, 5, COMMANDS, LIBUSB_TRANSFER_TYPE_BULK, .wMaxPacketSize = packet_size},
         {7, 5, REPLIES, LIBUSB_TRANSFER_TYPE_BULK, .wMaxPacketSize = packet_size},
         {7, 5, NOTIFICATIONS, LIBUSB_TRANSFER_TYPE_INTERRUPT, .wMaxPacketSize = 8}},
    };
    *descriptor = &all->descriptor;
    return LIBUSB_SUCCESS;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *descriptor)
{
    free(descriptor);
}

int libusb_open(libusb_device *device, libusb_device_handle **handle)
{
    *handle = malloc(1);
    return LIBUSB_SUCCESS;
}

void libusb_close(libusb_device_handle *handle)
{
    free(handle);
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request,
                            uint16_t value, uint16_t index, unsigned char *data, uint16_t size,
                            unsigned timeout)
{
    struct buffer answer = buffer_on(data, size);
    put_bytes(&answer, bytes_first(bytes_after(hostile.traits, 3), size));
    return (int)answer.size;
}

const struct libusb_pollfd **libusb_get_pollfds(libusb_context *context)
{
    static const struct libusb_pollfd source = {LINK_FD, POLLOUT};
    const struct libusb_pollfd **list = calloc(2, sizeof(struct libusb_pollfd *));
    list[0] = &source;
    return list;
}

void libusb_free_pollfds(const struct libusb_pollfd **list)
{
    free(list);
}

struct libusb_transfer *libusb_alloc_transfer(int iso_packets)
{
    return calloc(1, sizeof(struct libusb_transfer));
}

void libusb_free_transfer(struct libusb_transfer *transfer)
{
    if (transfer == NULL)
        return;
    assert(current == NULL || pipe_of(transfer->endpoint)->transfer != transfer);
    if (transfer->flags & LIBUSB_TRANSFER_FREE_BUFFER)
        free(transfer->buffer);
    free(transfer);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
    assert(pipe_of(transfer->endpoint)->transfer == NULL);
    if (hostile.breakage != 0)
        return LIBUSB_ERROR_NO_DEVICE;
    *pipe_of(transfer->endpoint) = (struct pipe){.transfer = transfer};
    if (transfer->endpoint == COMMANDS)
        hostile_hear(bytes_of(transfer->buffer, (size_t)transfer->length));
    return LIBUSB_SUCCESS;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
    assert(pipe_of(transfer->endpoint)->transfer == transfer);
    pipe_of(transfer->endpoint)->cancelled = true;
    return LIBUSB_SUCCESS;
}

static struct outbox *outbox_of(const struct libusb_transfer *transfer)
{
    return transfer->endpoint == REPLIES ? &hostile.replies : &hostile.notifications;
}

static bool is_done(const struct pipe *pipe)
{
    return pipe->transfer != NULL &&
           (pipe->cancelled || hostile.breakage != 0 || pipe->transfer->endpoint == COMMANDS ||
            outbox_of(pipe->transfer)->transfers.size > 0);
}

bool usb_has_events(void)
{
    return is_done(pipe_of(COMMANDS)) || is_done(pipe_of(REPLIES)) ||
           is_done(pipe_of(NOTIFICATIONS));
}

static struct deadline silence_is_long;

static void note_departures(struct bytes notification)
{
    if (!bytes_start_with(notification, BYTES(CCID_NOTIFY_SLOT_CHANGE)))
        return;
    unsigned changed = 0;
    for (unsigned slot = 0; slot < LINK_MAX_SLOTS && 1 + slot / 4 < notification.size; slot++)
        changed |= (notification.data[1 + slot / 4] >> (slot % 4 * 2 + 1) & 1U) << slot;
    hostile.slots_surely_left &= hostile.slots_left;
    hostile.slots_left |= changed;
    if (deadline_passed(silence_is_long))
        hostile.slots_surely_left |= changed;
}

static enum libusb_transfer_status complete(const struct pipe *pipe)
{
    static const enum libusb_transfer_status failures[] = {
        LIBUSB_TRANSFER_NO_DEVICE, LIBUSB_TRANSFER_STALL, LIBUSB_TRANSFER_ERROR};
    struct libusb_transfer *transfer = pipe->transfer;
    transfer->actual_length = 0;
    if (pipe->cancelled)
        return LIBUSB_TRANSFER_CANCELLED;
    if (hostile.breakage != 0)
        return failures[hostile.breakage % COUNT_OF(failures)];
    if (transfer->endpoint == COMMANDS) {
        transfer->actual_length = transfer->length;
        return LIBUSB_TRANSFER_COMPLETED;
    }
    struct buffer input = buffer_on(transfer->buffer, (size_t)transfer->length);
    outbox_take(outbox_of(transfer), &input);
    transfer->actual_length = (int)input.size;
    if (transfer->endpoint == NOTIFICATIONS)
        note_departures(buffer_bytes(&input));
    silence_is_long = deadline_in_ms(600);
    return input.overrun ? LIBUSB_TRANSFER_OVERFLOW : LIBUSB_TRANSFER_COMPLETED;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout)
{
    for (size_t i = 0; i < COUNT_OF(context->pipes); i++) {
        struct pipe pipe = context->pipes[i];
        if (!is_done(&pipe))
            continue;
        context->pipes[i].transfer = NULL;
        pipe.transfer->status = complete(&pipe);
        pipe.transfer->callback(pipe.transfer);
    }
    return LIBUSB_SUCCESS;
}

#define GIVES(result, declaration) \
    declaration \
    { \
        return result; \
    }

GIVES(NULL, libusb_device *libusb_get_device(libusb_device_handle *handle))
GIVES(1, uint8_t libusb_get_bus_number(libusb_device *device))
GIVES(2, uint8_t libusb_get_device_address(libusb_device *device))
GIVES(0, int libusb_get_port_numbers(libusb_device *device, uint8_t *ports, int size))
GIVES(0, int libusb_kernel_driver_active(libusb_device_handle *handle, int interface))
GIVES(0, int libusb_claim_interface(libusb_device_handle *handle, int interface))
GIVES(0, int libusb_release_interface(libusb_device_handle *handle, int interface))
GIVES(0, int libusb_clear_halt(libusb_device_handle *handle, unsigned char endpoint))

// USB: as much of libusb as the driver uses at one end of a cable, and the simulator's bus at the
// other. A device keeps its address, so to the driver an unplugging is a reset that takes a while.
#include <libusb.h>

#include "sim/wires/ccid_port.h"
#include "sim/wires/usb_bus.h"
#include "sim/wires/usb_descriptors.h"
#include "tests/lockstep/cable.h"
#include "tests/lockstep/descriptors.h"

// Many parameters are of no interest to a stand-in.
#pragma GCC diagnostic ignored "-Wunused-parameter"

struct libusb_device {
    struct cable *cable;
    bool is_attached;
    bool is_held_by_kernel;
    struct usb_gadget gadget;
    GQueue unsent[USB_ENDPOINTS];
    struct libusb_transfer *reads[USB_ENDPOINTS];
};

struct libusb_context {
    struct descriptor *descriptor;
    GQueue completed;
};

struct libusb_device_handle {
    libusb_device *device;
    libusb_context *context;
    unsigned connection; // of the cable, when it was opened
};

struct configuration {
    struct libusb_config_descriptor descriptor;
    struct libusb_interface interfaces[SIM_MAX_INTERFACES];
    struct libusb_interface_descriptor settings[SIM_MAX_INTERFACES];
    struct libusb_endpoint_descriptor endpoints[SIM_MAX_INTERFACES][3];
    uint8_t class_descriptors[SIM_MAX_INTERFACES][CCID_DESCRIPTOR_SIZE];
};

bool usb_claims_fail;
static libusb_device devices[16];
// A device is opened right after the list that has it, with no wait in between.
static libusb_context *listing_context;

static void complete(struct libusb_transfer *transfer, enum libusb_transfer_status status)
{
    transfer->status = status;
    g_queue_push_tail(&transfer->dev_handle->context->completed, transfer);
}

static void fill_read(libusb_device *device, unsigned endpoint)
{
    if (device->reads[endpoint] == NULL || g_queue_is_empty(&device->unsent[endpoint]))
        return;
    struct libusb_transfer *transfer = g_steal_pointer(&device->reads[endpoint]);
    struct buffer request = buffer_on(transfer->buffer, (size_t)transfer->length);
    int error = usb_fill_request(&request, &device->unsent[endpoint],
                                 transfer->type == LIBUSB_TRANSFER_TYPE_BULK);
    transfer->actual_length = (int)request.size;
    complete(transfer, error == 0 ? LIBUSB_TRANSFER_COMPLETED : LIBUSB_TRANSFER_OVERFLOW);
}

static void reach_host(struct cable *cable, unsigned endpoint, struct bytes data)
{
    libusb_device *device = &devices[cable->number];
    g_queue_push_tail(&device->unsent[endpoint],
                      g_byte_array_append(g_byte_array_new(), data.data, (guint)data.size));
    fill_read(device, endpoint);
}

static void reach_reader(struct cable *cable, unsigned endpoint, struct bytes data)
{
    const struct usb_gadget *gadget = &devices[cable->number].gadget;
    gadget->receive(gadget->context, (uint8_t)endpoint, data);
}

static void *attach(struct sim_reader *reader, struct usb_gadget gadget, GError **error)
{
    struct cable *cable = cable_of(reader);
    devices[cable->number] =
        (libusb_device){cable, true, reader->kernel_driver != NO_KERNEL_DRIVER, .gadget = gadget};
    return &devices[cable->number];
}

static void reset(void *port)
{
    libusb_device *device = port;
    cable_cut(device->cable);
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        g_queue_clear_full(&device->unsent[i], (GDestroyNotify)g_byte_array_unref);
        if (device->reads[i] != NULL)
            complete(g_steal_pointer(&device->reads[i]), LIBUSB_TRANSFER_NO_DEVICE);
    }
}

static void detach(void *port)
{
    reset(port);
    ((libusb_device *)port)->is_attached = false;
}

static void send_transfer(void *port, uint8_t endpoint, struct bytes data)
{
    cable_send(((libusb_device *)port)->cable, TO_HOST, endpoint % USB_ENDPOINTS, data, NULL,
               reach_host);
}

static bool host_is_reading(void *port, uint8_t endpoint)
{
    return ((libusb_device *)port)->reads[endpoint % USB_ENDPOINTS] != NULL;
}

const struct usb_bus lockstep_usb_bus = {attach, detach, reset, send_transfer, host_is_reading};

bool usb_is_held_by_kernel(const struct cable *cable)
{
    return devices[cable->number].is_held_by_kernel;
}

static bool has_events(const struct descriptor *descriptor)
{
    return ((libusb_context *)descriptor->context)->completed.length > 0;
}

int libusb_init(libusb_context **context)
{
    *context = g_new0(libusb_context, 1);
    (*context)->descriptor = descriptor_new();
    (*context)->descriptor->is_ready = has_events;
    (*context)->descriptor->context = *context;
    return LIBUSB_SUCCESS;
}

void libusb_exit(libusb_context *context)
{
    descriptor_close(context->descriptor);
    g_free(context);
}

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list)
{
    ssize_t count = 0;
    listing_context = context;
    *list = g_new0(libusb_device *, COUNT_OF(devices) + 1);
    for (size_t i = 0; i < COUNT_OF(devices); i++)
        if (devices[i].is_attached)
            (*list)[count++] = &devices[i];
    return count;
}

void libusb_free_device_list(libusb_device **list, int unref)
{
    g_free(list);
}

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *descriptor)
{
    struct buffer given = LOCAL_BUFFER(LIBUSB_DT_DEVICE_SIZE);
    usb_put_device_descriptor(device->cable->reader, &given);
    struct cursor fields = cursor_on(bytes_after(buffer_bytes(&given), 8));
    *descriptor = (struct libusb_device_descriptor){.idVendor = take_le16(&fields)};
    descriptor->idProduct = take_le16(&fields);
    descriptor->bcdDevice = take_le16(&fields);
    descriptor->iManufacturer = take_u8(&fields);
    descriptor->iProduct = take_u8(&fields);
    descriptor->iSerialNumber = take_u8(&fields);
    return LIBUSB_SUCCESS;
}

static struct libusb_endpoint_descriptor endpoint(uint8_t address, uint8_t type, uint16_t size)
{
    return (struct libusb_endpoint_descriptor){
        .bEndpointAddress = address, .bmAttributes = type, .wMaxPacketSize = size};
}

int libusb_get_config_descriptor(libusb_device *device, uint8_t index,
                                 struct libusb_config_descriptor **descriptor)
{
    const struct sim_model *model = device->cable->reader->model;
    struct configuration *all = g_new0(struct configuration, 1);
    all->descriptor.bNumInterfaces = (uint8_t)usb_interface_count(model);
    all->descriptor.interface = all->interfaces;
    for (uint8_t i = 0; i < all->descriptor.bNumInterfaces; i++) {
        struct buffer extra = buffer_on(all->class_descriptors[i], CCID_DESCRIPTOR_SIZE);
        if (!model->interfaces[i].undescribed)
            ccid_port_put_descriptor(&model->interfaces[i], &extra);
        all->endpoints[i][0] =
            endpoint(usb_bulk_out(i), LIBUSB_TRANSFER_TYPE_BULK, USB_PACKET_SIZE);
        all->endpoints[i][1] = endpoint(usb_bulk_in(i), LIBUSB_TRANSFER_TYPE_BULK, USB_PACKET_SIZE);
        all->endpoints[i][2] = endpoint(usb_interrupt_in(i), LIBUSB_TRANSFER_TYPE_INTERRUPT, 8);
        all->settings[i] = (struct libusb_interface_descriptor){
            .bInterfaceNumber = i,
            .bNumEndpoints = model->interfaces[i].has_no_interrupt ? 2 : 3,
            .endpoint = all->endpoints[i],
            .extra = extra.data,
            .extra_length = (int)extra.size,
        };
        all->interfaces[i] = (struct libusb_interface){&all->settings[i], 1};
    }
    *descriptor = &all->descriptor;
    return LIBUSB_SUCCESS;
}

void libusb_free_config_descriptor(struct libusb_config_descriptor *descriptor)
{
    g_free(descriptor);
}

int libusb_open(libusb_device *device, libusb_device_handle **handle)
{
    *handle = g_new(libusb_device_handle, 1);
    **handle = (libusb_device_handle){device, listing_context, device->cable->connection};
    return LIBUSB_SUCCESS;
}

void libusb_close(libusb_device_handle *handle)
{
    g_free(handle);
}

static bool is_gone(const libusb_device_handle *handle)
{
    return handle->connection != handle->device->cable->connection;
}

int libusb_kernel_driver_active(libusb_device_handle *handle, int interface)
{
    return is_gone(handle) ? LIBUSB_ERROR_NO_DEVICE : handle->device->is_held_by_kernel;
}

int libusb_detach_kernel_driver(libusb_device_handle *handle, int interface)
{
    handle->device->is_held_by_kernel = false;
    return LIBUSB_SUCCESS;
}

int libusb_attach_kernel_driver(libusb_device_handle *handle, int interface)
{
    handle->device->is_held_by_kernel = true;
    return LIBUSB_SUCCESS;
}

int libusb_control_transfer(libusb_device_handle *handle, uint8_t type, uint8_t request,
                            uint16_t value, uint16_t index, unsigned char *data, uint16_t size,
                            unsigned timeout)
{
    const libusb_device *device = handle->device;
    bool is_silent = cable_is_silent(device->cable);
    pause_for(is_silent ? MS(timeout) : 2 * device->cable->latency);
    if (is_silent || is_gone(handle))
        return is_silent ? LIBUSB_ERROR_TIMEOUT : LIBUSB_ERROR_NO_DEVICE;
    struct buffer answer = buffer_on(data, size);
    struct bytes setup = BYTES(type, request, (uint8_t)value, (uint8_t)(value >> 8), 0, 0, 0, 0);
    return device->gadget.answer(device->gadget.context, setup, &answer) ? (int)answer.size
                                                                         : LIBUSB_ERROR_PIPE;
}

const struct libusb_pollfd **libusb_get_pollfds(libusb_context *context)
{
    const struct libusb_pollfd **list = g_new0(const struct libusb_pollfd *, 2);
    static struct libusb_pollfd source;
    source = (struct libusb_pollfd){context->descriptor->fd, G_IO_OUT};
    list[0] = &source;
    return list;
}

void libusb_free_pollfds(const struct libusb_pollfd **list)
{
    g_free(list);
}

int libusb_submit_transfer(struct libusb_transfer *transfer)
{
    libusb_device *device = transfer->dev_handle->device;
    unsigned endpoint = transfer->endpoint % USB_ENDPOINTS;
    if (is_gone(transfer->dev_handle))
        return LIBUSB_ERROR_NO_DEVICE;
    transfer->actual_length = 0;
    if (transfer->endpoint & USB_ENDPOINT_IN) {
        device->reads[endpoint] = transfer;
        fill_read(device, endpoint);
        device->gadget.note_read(device->gadget.context, transfer->endpoint);
        return LIBUSB_SUCCESS;
    }
    cable_send(device->cable, TO_READER, endpoint,
               bytes_of(transfer->buffer, (size_t)transfer->length), NULL, reach_reader);
    complete(transfer, LIBUSB_TRANSFER_COMPLETED);
    return LIBUSB_SUCCESS;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer)
{
    struct libusb_transfer **read =
        &transfer->dev_handle->device->reads[transfer->endpoint % USB_ENDPOINTS];
    if (*read != transfer)
        return LIBUSB_ERROR_NOT_FOUND;
    complete(g_steal_pointer(read), LIBUSB_TRANSFER_CANCELLED);
    return LIBUSB_SUCCESS;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout)
{
    for (guint count = context->completed.length; count > 0; count--) {
        struct libusb_transfer *transfer = g_queue_pop_head(&context->completed);
        transfer->callback(transfer);
    }
    return LIBUSB_SUCCESS;
}

struct libusb_transfer *libusb_alloc_transfer(int iso_packets)
{
    return g_new0(struct libusb_transfer, 1);
}

void libusb_free_transfer(struct libusb_transfer *transfer)
{
    if (transfer != NULL && transfer->flags & LIBUSB_TRANSFER_FREE_BUFFER)
        g_free(transfer->buffer);
    g_free(transfer);
}

#define GIVES(result, declaration) \
    declaration \
    { \
        return result; \
    }

GIVES(handle->device, libusb_device *libusb_get_device(libusb_device_handle *handle))
GIVES(1, uint8_t libusb_get_bus_number(libusb_device *device))
GIVES((uint8_t)(device->cable->number + 1),
      uint8_t libusb_get_device_address(libusb_device *device))
GIVES(0, int libusb_get_port_numbers(libusb_device *device, uint8_t *ports, int size))
GIVES(usb_claims_fail ? LIBUSB_ERROR_BUSY : 0,
      int libusb_claim_interface(libusb_device_handle *handle, int interface))
GIVES(0, int libusb_release_interface(libusb_device_handle *handle, int interface))
GIVES(0, int libusb_clear_halt(libusb_device_handle *handle, unsigned char endpoint))

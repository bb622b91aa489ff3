#include "transport/usb_device.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "support/text.h"

enum {
    US_ENGLISH = 0x0409,
    CHANNEL_USB = 0x00200000,
    // macOS may name a reader before libusb lists it.
    LISTING_MS = 1000,
    LISTING_INTERVAL_MS = 100,
};

#ifdef __linux__
#define IS_LINUX true
#else
#define IS_LINUX false
#endif

static bool matches(int wanted, int actual)
{
    return wanted == USB_ANY || wanted == actual;
}

static bool is_product(const struct usb_address *address, uint16_t product)
{
    return product == address->product || (product != 0 && product == address->twin_product);
}

static bool is_at(libusb_device *candidate, const struct usb_address *address)
{
    struct libusb_device_descriptor descriptor;
    return libusb_get_device_descriptor(candidate, &descriptor) == LIBUSB_SUCCESS &&
           descriptor.idVendor == address->vendor && is_product(address, descriptor.idProduct) &&
           matches(address->bus, libusb_get_bus_number(candidate)) &&
           matches(address->device, libusb_get_device_address(candidate));
}

static void note_endpoint(struct usb_device *device, const struct libusb_endpoint_descriptor *found)
{
    struct usb_endpoint endpoint = {found->bEndpointAddress, found->wMaxPacketSize & 0x7FFU};
    bool is_in = found->bEndpointAddress & LIBUSB_ENDPOINT_IN;
    unsigned type = found->bmAttributes & LIBUSB_TRANSFER_TYPE_MASK;
    if (endpoint.packet_size == 0)
        return;
    if (type == LIBUSB_TRANSFER_TYPE_BULK)
        *(is_in ? &device->bulk_in : &device->bulk_out) = endpoint;
    else if (type == LIBUSB_TRANSFER_TYPE_INTERRUPT && is_in)
        device->interrupt_in = endpoint;
}

static bool read_interface(struct usb_device *device,
                           const struct libusb_interface_descriptor *interface,
                           bool needs_class_descriptor)
{
    *device =
        (struct usb_device){.context = device->context, .interface = interface->bInterfaceNumber};
    bool described = ccid_find_descriptor(
        bytes_of(interface->extra, (size_t)interface->extra_length), &device->descriptor);
    for (unsigned i = 0; i < interface->bNumEndpoints; i++) {
        const struct libusb_endpoint_descriptor *endpoint = &interface->endpoint[i];
        note_endpoint(device, endpoint);
        // Some devices put it after an endpoint.
        described = described ||
                    ccid_find_descriptor(bytes_of(endpoint->extra, (size_t)endpoint->extra_length),
                                         &device->descriptor);
    }
    return (described || !needs_class_descriptor) && device->bulk_in.address != 0 &&
           device->bulk_out.address != 0;
}

static bool find_interface(struct usb_device *device, libusb_device *candidate, int wanted,
                           bool needs_class_descriptor)
{
    struct libusb_config_descriptor *configuration = NULL;
    if (libusb_get_config_descriptor(candidate, 0, &configuration) != LIBUSB_SUCCESS)
        return false;
    bool found = false;
    for (unsigned i = 0; i < configuration->bNumInterfaces && !found; i++) {
        const struct libusb_interface *interface = &configuration->interface[i];
        found = interface->num_altsetting > 0 &&
                matches(wanted, interface->altsetting->bInterfaceNumber) &&
                read_interface(device, interface->altsetting, needs_class_descriptor);
    }
    libusb_free_config_descriptor(configuration);
    return found;
}

// `problem` is left saying why not.
static bool claim(struct usb_device *device, libusb_device *candidate, char *problem, size_t size)
{
    int error = libusb_open(candidate, &device->handle);
    // On macOS, detaching resets the whole device, even one that is in use as another reader.
    if (IS_LINUX && error == LIBUSB_SUCCESS &&
        libusb_kernel_driver_active(device->handle, device->interface) == 1) {
        error = libusb_detach_kernel_driver(device->handle, device->interface);
        device->took_from_kernel = error == LIBUSB_SUCCESS;
    }
    bool held_by_kernel = device->handle != NULL && error != LIBUSB_SUCCESS;
    if (error == LIBUSB_SUCCESS)
        error = libusb_claim_interface(device->handle, device->interface);
    if (error == LIBUSB_SUCCESS)
        return true;

    const char *remedy = "unplug the reader and plug it in again";
    if (held_by_kernel)
        remedy = "a kernel driver holds it: unload that, such as with `modprobe -r pn533_usb`, and "
                 "blacklist it";
    else if (IS_LINUX && error == LIBUSB_ERROR_ACCESS)
        remedy = "install ifd-coupler's udev rules, then plug the reader in again";
    else if (error == LIBUSB_ERROR_BUSY || error == LIBUSB_ERROR_ACCESS)
        remedy = "stop the other program that is using the reader";
    snprintf(problem, size, "user %u cannot use /dev/bus/usb/%03u/%03u: %s; %s",
             (unsigned)geteuid(), libusb_get_bus_number(candidate),
             libusb_get_device_address(candidate), libusb_strerror(error), remedy);
    if (device->took_from_kernel)
        libusb_attach_kernel_driver(device->handle, device->interface);
    if (device->handle != NULL)
        libusb_close(device->handle);
    device->handle = NULL;
    return false;
}

static void read_string(const struct usb_device *device, const struct link_owner *owner,
                        uint8_t index, char *text, size_t size)
{
    uint8_t descriptor[255];
    int length = 0;
    // Settings go by the serial number, so one stall must not lose it.
    for (unsigned tries = 0; index != 0 && length <= 0 && tries < 2 && !owner->closing; tries++)
        length = libusb_get_string_descriptor(device->handle, index, US_ENGLISH, descriptor,
                                              sizeof descriptor);
    text_from_string_descriptor(text, size, bytes_of(descriptor, length > 0 ? (size_t)length : 0));
}

static void read_identity(const struct usb_device *device, struct link *link)
{
    struct link_identity *identity = &link->identity;
    libusb_device *usb = libusb_get_device(device->handle);
    struct libusb_device_descriptor descriptor;
    libusb_get_device_descriptor(usb, &descriptor);
    read_string(device, link->owner, descriptor.iManufacturer, identity->vendor,
                sizeof identity->vendor);
    read_string(device, link->owner, descriptor.iProduct, identity->product,
                sizeof identity->product);
    read_string(device, link->owner, descriptor.iSerialNumber, identity->serial_number,
                sizeof identity->serial_number);
    identity->version = descriptor.bcdDevice;
    identity->usb_vendor = descriptor.idVendor;
    identity->usb_product = descriptor.idProduct;
    identity->usb_interface = (unsigned)device->interface;

    unsigned bus = libusb_get_bus_number(usb);
    identity->channel_id = CHANNEL_USB | bus << 8 | libusb_get_device_address(usb);
    uint8_t ports[7];
    int depth = libusb_get_port_numbers(usb, ports, sizeof ports);
    snprintf(identity->port, sizeof identity->port, "%u", bus);
    for (int i = 0; i < depth; i++) {
        size_t length = strlen(identity->port);
        snprintf(identity->port + length, sizeof identity->port - length, "%c%u",
                 i == 0 ? '-' : '.', ports[i]);
    }
}

static void watch(const struct usb_device *device, struct link *link)
{
    const struct libusb_pollfd **sources = libusb_get_pollfds(device->context);
    for (size_t i = 0; sources != NULL && sources[i] != NULL && i < LINK_MAX_WATCHED; i++)
        link->watched[link->watched_count++] =
            (struct pollfd){.fd = sources[i]->fd, .events = sources[i]->events};
    libusb_free_pollfds(sources);
}

// Returns whether there is any such device, free or not.
static bool claim_first_free(struct usb_device *device, const struct usb_address *address,
                             bool needs_class_descriptor, char *problem, size_t size)
{
    bool attached = false;
    libusb_device **candidates = NULL;
    ssize_t count = libusb_get_device_list(device->context, &candidates);
    for (ssize_t i = 0; i < count && device->handle == NULL; i++) {
        if (!is_at(candidates[i], address))
            continue;
        attached = true;
        if (find_interface(device, candidates[i], address->interface, needs_class_descriptor))
            claim(device, candidates[i], problem, size);
    }
    libusb_free_device_list(candidates, true);
    return attached;
}

static enum outcome find_and_claim(struct usb_device *device, const struct usb_address *address,
                                   bool needs_class_descriptor, const struct link_owner *owner)
{
    struct log *log = owner->log;
    char problem[256] = "";
    bool attached = false;
    struct deadline listed_by = deadline_in_ms(address->device == USB_ANY ? LISTING_MS : 0);
    for (;;) {
        attached =
            claim_first_free(device, address, needs_class_descriptor, problem, sizeof problem);
        if (device->handle != NULL || owner->closing || deadline_passed(listed_by))
            break;
        deadline_sleep(deadline_in_ms(LISTING_INTERVAL_MS));
    }

    if (device->handle != NULL)
        return OUTCOME_OK;
    if (problem[0] != '\0') {
        log_error(log, "%s", problem);
        return OUTCOME_FAILED;
    }
    // pcscd offers every interface of a composite device, so this one is no fault.
    if (attached)
        log_debug(log, "not a CCID interface");
    else
        log_error(log, "no such USB device is attached: check its cable, or what `lsusb` shows");
    return OUTCOME_NOT_OURS;
}

enum outcome usb_device_open(struct usb_device *device, const struct usb_address *address,
                             bool needs_class_descriptor, struct link *link)
{
    *device = (struct usb_device){0};
    int error = libusb_init(&device->context);
    if (error != LIBUSB_SUCCESS) {
        log_error(link->owner->log, "libusb did not start: %s; check that /dev/bus/usb is there",
                  libusb_strerror(error));
        return OUTCOME_FAILED;
    }
    enum outcome outcome = find_and_claim(device, address, needs_class_descriptor, link->owner);
    if (outcome != OUTCOME_OK) {
        libusb_exit(device->context);
        return outcome;
    }
    link_note_progress(link->owner, LINK_HEARD, 0);
    read_identity(device, link);
    watch(device, link);
    return OUTCOME_OK;
}

void usb_device_close(struct usb_device *device)
{
    libusb_release_interface(device->handle, device->interface);
    if (device->took_from_kernel)
        libusb_attach_kernel_driver(device->handle, device->interface);
    libusb_close(device->handle);
    libusb_exit(device->context);
}

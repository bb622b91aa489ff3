#include "sim/wires/usbfs_kernel.h"

#include <errno.h>
#include <linux/usbdevice_fs.h>
#include <stddef.h>
#include <string.h>
#include <sys/ioctl.h>

struct urb {
    UMockdevIoctlClient *client;
    UMockdevIoctlData *header;
    UMockdevIoctlData *buffer; // NULL for a transfer of no bytes
};

static struct usbdevfs_urb *fields_of(const struct urb *urb)
{
    return (struct usbdevfs_urb *)(void *)urb->header->data;
}

static void free_urb(void *pointer)
{
    struct urb *urb = pointer;
    g_clear_object(&urb->buffer);
    g_object_unref(urb->header);
    g_object_unref(urb->client);
    g_free(urb);
}

static void complete(struct usbfs_kernel *kernel, struct urb *urb, int error, size_t size)
{
    fields_of(urb)->status = -error;
    fields_of(urb)->actual_length = (int)size;
    g_queue_push_tail(&kernel->completed, urb);
}

static void deliver(struct usbfs_kernel *kernel, unsigned number)
{
    while (!g_queue_is_empty(&kernel->asking[number]) &&
           !g_queue_is_empty(&kernel->unsent[number])) {
        struct urb *urb = g_queue_pop_head(&kernel->asking[number]);
        struct buffer request = buffer_on(urb->buffer != NULL ? urb->buffer->data : NULL,
                                          (size_t)MAX(fields_of(urb)->buffer_length, 0));
        bool is_bulk = fields_of(urb)->type == USBDEVFS_URB_TYPE_BULK;
        int error = usb_fill_request(&request, &kernel->unsent[number], is_bulk);
        complete(kernel, urb, error, request.size);
    }
}

void usbfs_kernel_send(struct usbfs_kernel *kernel, uint8_t endpoint, struct bytes data)
{
    g_queue_push_tail(&kernel->unsent[endpoint % USB_ENDPOINTS],
                      g_byte_array_append(g_byte_array_new(), data.data, (guint)data.size));
    deliver(kernel, endpoint % USB_ENDPOINTS);
}

static void run_control(struct usbfs_kernel *kernel, struct urb *urb, struct bytes buffer)
{
    bool answered = false;
    struct buffer data = LOCAL_BUFFER(255);
    if (buffer.size >= USB_SETUP_SIZE)
        answered = kernel->device.gadget.answer(kernel->device.gadget.context,
                                                bytes_first(buffer, USB_SETUP_SIZE), &data);
    size_t size = answered ? MIN(data.size, buffer.size - USB_SETUP_SIZE) : 0;
    if (size > 0)
        memcpy(urb->buffer->data + USB_SETUP_SIZE, data.data, size);
    complete(kernel, urb, answered ? 0 : EPIPE, size);
}

static UMockdevIoctlData *follow_argument(UMockdevIoctlClient *client, size_t size)
{
    return umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, size, NULL);
}

static bool has_claimed(const struct usbfs_kernel *kernel, const UMockdevIoctlClient *client)
{
    for (size_t i = 0; i < USBFS_INTERFACES; i++)
        if (kernel->owners[i] == client)
            return true;
    return false;
}

static int submit(struct usbfs_kernel *kernel, UMockdevIoctlClient *client)
{
    UMockdevIoctlData *header = follow_argument(client, sizeof(struct usbdevfs_urb));
    if (header == NULL)
        return EFAULT;
    struct urb *urb = g_new0(struct urb, 1);
    *urb = (struct urb){.client = g_object_ref(client), .header = header};
    struct usbdevfs_urb fields = *fields_of(urb);
    size_t size = (size_t)MAX(fields.buffer_length, 0);
    urb->buffer =
        umockdev_ioctl_data_resolve(header, offsetof(struct usbdevfs_urb, buffer), size, NULL);
    bool is_control = fields.type == USBDEVFS_URB_TYPE_CONTROL;
    if ((size > 0 && urb->buffer == NULL) || (!is_control && !has_claimed(kernel, client))) {
        free_urb(urb);
        return EINVAL;
    }

    struct bytes buffer = size > 0 ? bytes_of(urb->buffer->data, size) : NO_BYTES;
    if (is_control) {
        run_control(kernel, urb, buffer);
    } else if (fields.endpoint & USB_ENDPOINT_IN) {
        g_queue_push_tail(&kernel->asking[fields.endpoint % USB_ENDPOINTS], urb);
        deliver(kernel, fields.endpoint % USB_ENDPOINTS);
        kernel->device.gadget.note_read(kernel->device.gadget.context, fields.endpoint);
    } else {
        // Before the reader can reply, so that the two are reaped in order.
        complete(kernel, urb, 0, size);
        if (!kernel->device.gadget.receive(kernel->device.gadget.context, fields.endpoint, buffer))
            fields_of(urb)->status = -EPIPE;
    }
    return 0;
}

static int discard(struct usbfs_kernel *kernel, UMockdevIoctlClient *client)
{
    gulong address = 0;
    memcpy(&address, umockdev_ioctl_client_get_arg(client)->data, sizeof address);
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        for (GList *item = kernel->asking[i].head; item != NULL; item = item->next) {
            struct urb *urb = item->data;
            if (urb->client == client && urb->header->client_addr == address) {
                g_queue_delete_link(&kernel->asking[i], item);
                complete(kernel, urb, ENOENT, 0);
                return 0;
            }
        }
    }
    return EINVAL;
}

static struct urb *take_urb_of(GQueue *queue, const UMockdevIoctlClient *client)
{
    for (GList *item = queue->head; item != NULL; item = item->next) {
        struct urb *urb = item->data;
        if (urb->client == client) {
            g_queue_delete_link(queue, item);
            return urb;
        }
    }
    return NULL;
}

static int reap(struct usbfs_kernel *kernel, UMockdevIoctlClient *client)
{
    struct urb *urb = take_urb_of(&kernel->completed, client);
    if (urb == NULL)
        return kernel->gone ? ENODEV : EAGAIN;
    g_autoptr(UMockdevIoctlData) pointer = follow_argument(client, sizeof(void *));
    if (pointer != NULL)
        umockdev_ioctl_data_set_ptr(pointer, 0, urb->header);
    free_urb(urb);
    return pointer != NULL ? 0 : EFAULT;
}

static void forget_urbs_of(struct usbfs_kernel *kernel, const UMockdevIoctlClient *client)
{
    for (size_t i = 0; i <= USB_ENDPOINTS; i++) {
        GQueue *queue = i < USB_ENDPOINTS ? &kernel->asking[i] : &kernel->completed;
        for (struct urb *urb = NULL; (urb = take_urb_of(queue, client)) != NULL;)
            free_urb(urb);
    }
}

static int set_claimed(struct usbfs_kernel *kernel, UMockdevIoctlClient *client, bool claimed)
{
    g_autoptr(UMockdevIoctlData) argument = follow_argument(client, sizeof(unsigned));
    unsigned number = USBFS_INTERFACES;
    if (argument != NULL)
        memcpy(&number, argument->data, sizeof number);
    if (number >= USBFS_INTERFACES)
        return EINVAL;

    UMockdevIoctlClient **owner = &kernel->owners[number];
    bool is_taken =
        *owner != NULL && *owner != client && umockdev_ioctl_client_get_connected(*owner);
    if (is_taken || kernel->device.kernel_driver != NO_KERNEL_DRIVER)
        return EBUSY;
    if (*owner != NULL && (*owner != client || !claimed))
        forget_urbs_of(kernel, *owner);
    g_clear_object(owner);
    *owner = claimed ? g_object_ref(client) : NULL;
    return 0;
}

static int put_result(UMockdevIoctlClient *client, size_t offset, struct bytes value)
{
    g_autoptr(UMockdevIoctlData) result = follow_argument(client, offset + value.size);
    if (result == NULL)
        return EFAULT;
    memcpy(result->data + offset, value.data, value.size);
    return 0;
}

static int tell_kernel_driver(struct usbfs_kernel *kernel, UMockdevIoctlClient *client)
{
    g_autoptr(UMockdevIoctlData) argument = follow_argument(client, sizeof(struct usbdevfs_ioctl));
    struct usbdevfs_ioctl order = {0};
    if (argument != NULL)
        memcpy(&order, argument->data, sizeof order);
    if ((unsigned)order.ioctl_code == USBDEVFS_CONNECT)
        return 0;
    if ((unsigned)order.ioctl_code != USBDEVFS_DISCONNECT ||
        kernel->device.kernel_driver == NO_KERNEL_DRIVER)
        return ENODATA;
    if (kernel->device.kernel_driver == KERNEL_HOLDS_ON)
        return EACCES;
    kernel->device.kernel_driver = NO_KERNEL_DRIVER;
    return 0;
}

int usbfs_kernel_ioctl(struct usbfs_kernel *kernel, UMockdevIoctlClient *client)
{
    static const char driver[] = "pn533_usb";
    static const uint32_t capabilities = USBDEVFS_CAP_ZERO_PACKET | USBDEVFS_CAP_BULK_CONTINUATION |
                                         USBDEVFS_CAP_NO_PACKET_SIZE_LIM |
                                         USBDEVFS_CAP_BULK_SCATTER_GATHER |
                                         USBDEVFS_CAP_REAP_AFTER_DISCONNECT;
    gulong request = umockdev_ioctl_client_get_request(client);
    if (request == USBDEVFS_REAPURBNDELAY)
        return reap(kernel, client);
    if (kernel->gone)
        return ENODEV;
    switch (request) {
    case USBDEVFS_SUBMITURB:
        return submit(kernel, client);
    case USBDEVFS_DISCARDURB:
        return discard(kernel, client);
    case USBDEVFS_CLAIMINTERFACE:
    case USBDEVFS_RELEASEINTERFACE:
        return set_claimed(kernel, client, request == USBDEVFS_CLAIMINTERFACE);
    case USBDEVFS_GET_CAPABILITIES:
        return put_result(client, 0, bytes_of(&capabilities, sizeof capabilities));
    case USBDEVFS_GETDRIVER:
        return kernel->device.kernel_driver != NO_KERNEL_DRIVER
                   ? put_result(client, offsetof(struct usbdevfs_getdriver, driver),
                                bytes_of(driver, sizeof driver))
                   : ENODATA;
    case USBDEVFS_IOCTL:
        return tell_kernel_driver(kernel, client);
    case USBDEVFS_CLEAR_HALT:
    case USBDEVFS_SETCONFIGURATION:
    case USBDEVFS_SETINTERFACE:
        return 0;
    default:
        return ENOTTY;
    }
}

static void release_interfaces(struct usbfs_kernel *kernel)
{
    for (size_t i = 0; i < USBFS_INTERFACES; i++)
        g_clear_object(&kernel->owners[i]);
}

void usbfs_kernel_fail_urbs(struct usbfs_kernel *kernel, int error)
{
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        while (!g_queue_is_empty(&kernel->asking[i]))
            complete(kernel, g_queue_pop_head(&kernel->asking[i]), error, 0);
        g_queue_clear_full(&kernel->unsent[i], (GDestroyNotify)g_byte_array_unref);
    }
    release_interfaces(kernel);
}

void usbfs_kernel_forget_clients(struct usbfs_kernel *kernel)
{
    for (size_t i = 0; i < USB_ENDPOINTS; i++)
        g_queue_clear_full(&kernel->asking[i], free_urb);
    g_queue_clear_full(&kernel->completed, free_urb);
    release_interfaces(kernel);
}

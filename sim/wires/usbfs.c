#include "sim/wires/usbfs.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/usbdevice_fs.h>
#include <stddef.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    INTERFACES = 4
};

struct urb {
    UMockdevIoctlClient *client;
    UMockdevIoctlData *header;
    UMockdevIoctlData *buffer; // NULL if it is empty
};

// Counted by reference, as a client can outlast the device.
struct usbfs {
    UMockdevTestbed *bed;
    UMockdevIoctlBase *handler;
    char *node;
    struct usbfs_device device;
    bool gone;
    // libusb waits for the node to be writable. It is a FIFO with room for one write, and holds
    // one while there is nothing to reap.
    int fifo;
    bool fifo_is_full;

    UMockdevIoctlClient *owners[INTERFACES];
    GQueue asking[USB_ENDPOINTS]; // of struct urb
    GQueue unsent[USB_ENDPOINTS]; // of GByteArray
    GQueue completed;             // of struct urb
};

struct request {
    struct usbfs *usbfs;
    UMockdevIoctlClient *client;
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

static void update_fifo(struct usbfs *usbfs)
{
    // The kernel's node wakes every poll() once the device has gone.
    bool should_be_full = g_queue_is_empty(&usbfs->completed) && !usbfs->gone;
    if (should_be_full == usbfs->fifo_is_full)
        return;
    ssize_t count = should_be_full ? write(usbfs->fifo, "", 1) : read(usbfs->fifo, &(char){0}, 1);
    usbfs->fifo_is_full = count == 1 ? should_be_full : usbfs->fifo_is_full;
}

static void complete(struct usbfs *usbfs, struct urb *urb, int error, size_t size)
{
    fields_of(urb)->status = -error;
    fields_of(urb)->actual_length = (int)size;
    g_queue_push_tail(&usbfs->completed, urb);
}

static void deliver(struct usbfs *usbfs, unsigned number)
{
    while (!g_queue_is_empty(&usbfs->asking[number]) && !g_queue_is_empty(&usbfs->unsent[number])) {
        struct urb *urb = g_queue_pop_head(&usbfs->asking[number]);
        struct buffer request = buffer_on(urb->buffer != NULL ? urb->buffer->data : NULL,
                                          (size_t)MAX(fields_of(urb)->buffer_length, 0));
        bool is_bulk = fields_of(urb)->type == USBDEVFS_URB_TYPE_BULK;
        int error = usb_fill_request(&request, &usbfs->unsent[number], is_bulk);
        complete(usbfs, urb, error, request.size);
    }
}

void usbfs_send(struct usbfs *usbfs, uint8_t endpoint, struct bytes data)
{
    g_queue_push_tail(&usbfs->unsent[endpoint % USB_ENDPOINTS],
                      g_byte_array_append(g_byte_array_new(), data.data, (guint)data.size));
    deliver(usbfs, endpoint % USB_ENDPOINTS);
    update_fifo(usbfs);
}

bool usbfs_host_is_reading(struct usbfs *usbfs, uint8_t endpoint)
{
    return !g_queue_is_empty(&usbfs->asking[endpoint % USB_ENDPOINTS]);
}

static void run_control(struct usbfs *usbfs, struct urb *urb, struct bytes buffer)
{
    bool answered = false;
    struct buffer data = LOCAL_BUFFER(255);
    if (buffer.size >= USB_SETUP_SIZE)
        answered = usbfs->device.gadget.answer(usbfs->device.gadget.context,
                                               bytes_first(buffer, USB_SETUP_SIZE), &data);
    size_t size = answered ? MIN(data.size, buffer.size - USB_SETUP_SIZE) : 0;
    if (size > 0)
        memcpy(urb->buffer->data + USB_SETUP_SIZE, data.data, size);
    complete(usbfs, urb, answered ? 0 : EPIPE, size);
}

static UMockdevIoctlData *follow_argument(UMockdevIoctlClient *client, size_t size)
{
    return umockdev_ioctl_data_resolve(umockdev_ioctl_client_get_arg(client), 0, size, NULL);
}

static bool has_claimed(const struct usbfs *usbfs, const UMockdevIoctlClient *client)
{
    for (size_t i = 0; i < INTERFACES; i++)
        if (usbfs->owners[i] == client)
            return true;
    return false;
}

static int submit(struct usbfs *usbfs, UMockdevIoctlClient *client)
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
    if ((size > 0 && urb->buffer == NULL) || (!is_control && !has_claimed(usbfs, client))) {
        free_urb(urb);
        return EINVAL;
    }

    struct bytes buffer = size > 0 ? bytes_of(urb->buffer->data, size) : NO_BYTES;
    if (is_control) {
        run_control(usbfs, urb, buffer);
    } else if (fields.endpoint & USB_ENDPOINT_IN) {
        g_queue_push_tail(&usbfs->asking[fields.endpoint % USB_ENDPOINTS], urb);
        deliver(usbfs, fields.endpoint % USB_ENDPOINTS);
        usbfs->device.gadget.note_read(usbfs->device.gadget.context, fields.endpoint);
    } else {
        // Before the reader can reply, so that the two are reaped in order.
        complete(usbfs, urb, 0, size);
        if (!usbfs->device.gadget.receive(usbfs->device.gadget.context, fields.endpoint, buffer))
            fields_of(urb)->status = -EPIPE;
    }
    return 0;
}

static int discard(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    gulong address = 0;
    memcpy(&address, umockdev_ioctl_client_get_arg(client)->data, sizeof address);
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        for (GList *item = usbfs->asking[i].head; item != NULL; item = item->next) {
            struct urb *urb = item->data;
            if (urb->client == client && urb->header->client_addr == address) {
                g_queue_delete_link(&usbfs->asking[i], item);
                complete(usbfs, urb, ENOENT, 0);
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

static int reap(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    struct urb *urb = take_urb_of(&usbfs->completed, client);
    if (urb == NULL)
        return usbfs->gone ? ENODEV : EAGAIN;
    g_autoptr(UMockdevIoctlData) pointer = follow_argument(client, sizeof(void *));
    if (pointer != NULL)
        umockdev_ioctl_data_set_ptr(pointer, 0, urb->header);
    free_urb(urb);
    return pointer != NULL ? 0 : EFAULT;
}

static void forget_urbs_of(struct usbfs *usbfs, const UMockdevIoctlClient *client)
{
    for (size_t i = 0; i <= USB_ENDPOINTS; i++) {
        GQueue *queue = i < USB_ENDPOINTS ? &usbfs->asking[i] : &usbfs->completed;
        for (struct urb *urb = NULL; (urb = take_urb_of(queue, client)) != NULL;)
            free_urb(urb);
    }
}

static int set_claimed(struct usbfs *usbfs, UMockdevIoctlClient *client, bool claimed)
{
    g_autoptr(UMockdevIoctlData) argument = follow_argument(client, sizeof(unsigned));
    unsigned number = INTERFACES;
    if (argument != NULL)
        memcpy(&number, argument->data, sizeof number);
    if (number >= INTERFACES)
        return EINVAL;

    UMockdevIoctlClient **owner = &usbfs->owners[number];
    bool is_taken =
        *owner != NULL && *owner != client && umockdev_ioctl_client_get_connected(*owner);
    if (is_taken || usbfs->device.kernel_driver != NO_KERNEL_DRIVER)
        return EBUSY;
    if (*owner != NULL && (*owner != client || !claimed))
        forget_urbs_of(usbfs, *owner);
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

static int tell_kernel_driver(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    g_autoptr(UMockdevIoctlData) argument = follow_argument(client, sizeof(struct usbdevfs_ioctl));
    struct usbdevfs_ioctl order = {0};
    if (argument != NULL)
        memcpy(&order, argument->data, sizeof order);
    if ((unsigned)order.ioctl_code == USBDEVFS_CONNECT)
        return 0;
    if ((unsigned)order.ioctl_code != USBDEVFS_DISCONNECT ||
        usbfs->device.kernel_driver == NO_KERNEL_DRIVER)
        return ENODATA;
    if (usbfs->device.kernel_driver == KERNEL_HOLDS_ON)
        return EACCES;
    usbfs->device.kernel_driver = NO_KERNEL_DRIVER;
    return 0;
}

// Returns an errno value, or 0.
static int run_ioctl(struct usbfs *usbfs, UMockdevIoctlClient *client)
{
    static const char driver[] = "pn533_usb";
    static const uint32_t capabilities = USBDEVFS_CAP_ZERO_PACKET | USBDEVFS_CAP_BULK_CONTINUATION |
                                         USBDEVFS_CAP_NO_PACKET_SIZE_LIM |
                                         USBDEVFS_CAP_BULK_SCATTER_GATHER |
                                         USBDEVFS_CAP_REAP_AFTER_DISCONNECT;
    gulong request = umockdev_ioctl_client_get_request(client);
    if (request == USBDEVFS_REAPURBNDELAY)
        return reap(usbfs, client);
    if (usbfs->gone)
        return ENODEV;
    switch (request) {
    case USBDEVFS_SUBMITURB:
        return submit(usbfs, client);
    case USBDEVFS_DISCARDURB:
        return discard(usbfs, client);
    case USBDEVFS_CLAIMINTERFACE:
    case USBDEVFS_RELEASEINTERFACE:
        return set_claimed(usbfs, client, request == USBDEVFS_CLAIMINTERFACE);
    case USBDEVFS_GET_CAPABILITIES:
        return put_result(client, 0, bytes_of(&capabilities, sizeof capabilities));
    case USBDEVFS_GETDRIVER:
        return usbfs->device.kernel_driver != NO_KERNEL_DRIVER
                   ? put_result(client, offsetof(struct usbdevfs_getdriver, driver),
                                bytes_of(driver, sizeof driver))
                   : ENODATA;
    case USBDEVFS_IOCTL:
        return tell_kernel_driver(usbfs, client);
    case USBDEVFS_CLEAR_HALT:
    case USBDEVFS_SETCONFIGURATION:
    case USBDEVFS_SETINTERFACE:
        return 0;
    default:
        return ENOTTY;
    }
}

static void fail_requests(struct usbfs *usbfs, int error)
{
    for (size_t i = 0; i < USB_ENDPOINTS; i++) {
        while (!g_queue_is_empty(&usbfs->asking[i]))
            complete(usbfs, g_queue_pop_head(&usbfs->asking[i]), error, 0);
        g_queue_clear_full(&usbfs->unsent[i], (GDestroyNotify)g_byte_array_unref);
    }
    for (size_t i = 0; i < INTERFACES; i++)
        g_clear_object(&usbfs->owners[i]);
    update_fifo(usbfs);
}

static void destroy(void *pointer)
{
    struct usbfs *usbfs = pointer;
    g_queue_clear_full(&usbfs->completed, free_urb);
    close(usbfs->fifo);
    g_free(usbfs->node);
}

static void release(void *usbfs, GClosure *closure)
{
    (void)closure;
    g_atomic_rc_box_release_full(usbfs, destroy);
}

static gboolean serve(void *context)
{
    g_autofree struct request *request = context;
    int error = run_ioctl(request->usbfs, request->client);
    update_fifo(request->usbfs);
    umockdev_ioctl_client_complete(request->client, error == 0 ? 0 : -1, error);
    g_object_unref(request->client);
    release(request->usbfs, NULL);
    return G_SOURCE_REMOVE;
}

// umockdev calls this on a thread of its own. All else in the simulator runs on the main one.
static gboolean pass_to_main_thread(UMockdevIoctlBase *handler, UMockdevIoctlClient *client,
                                    void *usbfs)
{
    (void)handler;
    struct request request = {g_atomic_rc_box_acquire(usbfs), g_object_ref(client)};
    g_idle_add_full(G_PRIORITY_DEFAULT, serve, g_memdup2(&request, sizeof request), NULL);
    return true;
}

static int make_fifo(UMockdevTestbed *bed, const char *node, GError **error)
{
    g_autofree char *root = umockdev_testbed_get_root_dir(bed);
    g_autofree char *path = g_build_filename(root, node, NULL);
    g_autofree char *folder = g_path_get_dirname(path);
    g_mkdir_with_parents(folder, 0700);
    unlink(path);
    int fifo = mkfifo(path, 0600) == 0 ? open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC) : -1;
    if (fifo >= 0 && fcntl(fifo, F_SETPIPE_SZ, 1) >= 0)
        return fifo;
    fail(error, "cannot make the device node %s: %s", path, g_strerror(errno));
    if (fifo >= 0)
        close(fifo);
    return -1;
}

struct usbfs *usbfs_open(UMockdevTestbed *bed, const char *node, struct usbfs_device device,
                         GError **error)
{
    int fifo = make_fifo(bed, node, error);
    if (fifo < 0)
        return NULL;
    struct usbfs *usbfs = g_atomic_rc_box_new0(struct usbfs);
    *usbfs = (struct usbfs){bed, umockdev_ioctl_base_new(), g_strdup(node), device, .fifo = fifo};
    update_fifo(usbfs);
    g_signal_connect_data(usbfs->handler, "handle-ioctl", G_CALLBACK(pass_to_main_thread), usbfs,
                          release, 0);
    if (umockdev_testbed_attach_ioctl(bed, node, usbfs->handler, error))
        return usbfs;
    g_object_unref(usbfs->handler);
    return NULL;
}

void usbfs_close(struct usbfs *usbfs)
{
    usbfs->gone = true;
    fail_requests(usbfs, ESHUTDOWN);
    g_autofree char *root = umockdev_testbed_get_root_dir(usbfs->bed);
    g_autofree char *path = g_build_filename(root, usbfs->node, NULL);
    unlink(path);
    umockdev_testbed_detach_ioctl(usbfs->bed, usbfs->node, NULL);
    g_object_unref(usbfs->handler);
}

void usbfs_reset(struct usbfs *usbfs)
{
    fail_requests(usbfs, ENOENT);
}

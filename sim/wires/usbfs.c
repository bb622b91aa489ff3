#include "sim/wires/usbfs.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

// Counted by reference, as a client can outlast the device.
struct usbfs {
    UMockdevTestbed *bed;
    UMockdevIoctlBase *handler;
    char *node;
    struct usbfs_kernel kernel;
    // libusb waits for the node to be writable. The node is a FIFO with room for a single write,
    // and is full while there is nothing to reap.
    int fifo;
    bool fifo_is_full;
};

struct request {
    struct usbfs *usbfs;
    UMockdevIoctlClient *client;
};

static GList *open_nodes; // of struct usbfs

static void update_fifo(struct usbfs *usbfs)
{
    // The kernel's node wakes every poll() once the device has gone.
    bool should_be_full = g_queue_is_empty(&usbfs->kernel.completed) && !usbfs->kernel.gone;
    if (should_be_full == usbfs->fifo_is_full)
        return;
    ssize_t count = should_be_full ? write(usbfs->fifo, "", 1) : read(usbfs->fifo, &(char){0}, 1);
    usbfs->fifo_is_full = count == 1 ? should_be_full : usbfs->fifo_is_full;
}

void usbfs_send(struct usbfs *usbfs, uint8_t endpoint, struct bytes data)
{
    usbfs_kernel_send(&usbfs->kernel, endpoint, data);
    update_fifo(usbfs);
}

bool usbfs_host_is_reading(struct usbfs *usbfs, uint8_t endpoint)
{
    return !g_queue_is_empty(&usbfs->kernel.asking[endpoint % USB_ENDPOINTS]);
}

static void fail_requests(struct usbfs *usbfs, int error)
{
    usbfs_kernel_fail_urbs(&usbfs->kernel, error);
    update_fifo(usbfs);
}

static void destroy(void *pointer)
{
    struct usbfs *usbfs = pointer;
    usbfs_kernel_forget_clients(&usbfs->kernel);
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
    int error = usbfs_kernel_ioctl(&request->usbfs->kernel, request->client);
    update_fifo(request->usbfs);
    umockdev_ioctl_client_complete(request->client, error == 0 ? 0 : -1, error);
    g_object_unref(request->client);
    release(request->usbfs, NULL);
    return G_SOURCE_REMOVE;
}

// umockdev calls its handlers on a separate thread. All else runs on the main thread.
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
    *usbfs = (struct usbfs){.bed = bed,
                            .handler = umockdev_ioctl_base_new(),
                            .node = g_strdup(node),
                            .kernel = {.device = device},
                            .fifo = fifo};
    update_fifo(usbfs);
    g_signal_connect_data(usbfs->handler, "handle-ioctl", G_CALLBACK(pass_to_main_thread), usbfs,
                          release, 0);
    if (!umockdev_testbed_attach_ioctl(bed, node, usbfs->handler, error)) {
        g_object_unref(usbfs->handler);
        return NULL;
    }
    open_nodes = g_list_prepend(open_nodes, usbfs);
    return usbfs;
}

void usbfs_close(struct usbfs *usbfs)
{
    open_nodes = g_list_remove(open_nodes, usbfs);
    usbfs->kernel.gone = true;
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

void usbfs_forget_clients(void)
{
    for (GList *item = open_nodes; item != NULL; item = item->next) {
        struct usbfs *usbfs = item->data;
        usbfs_kernel_forget_clients(&usbfs->kernel);
        update_fifo(usbfs);
    }
}

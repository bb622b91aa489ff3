// A USB bus that only programs under umockdev see: entries in sysfs, udev events and a device node.
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/usbfs.h"

struct port {
    struct sim_reader *reader;
    struct usbfs *usbfs;
    char *sysfs_path;
    char *interface_paths[SIM_MAX_INTERFACES];
};

static bool add_device(struct port *port, unsigned address, GError **error)
{
    const struct sim_reader *reader = port->reader;
    const struct sim_model *model = reader->model;
    struct buffer descriptors = LOCAL_BUFFER(300);
    usb_put_device_descriptor(reader, &descriptors);
    usb_put_configuration_descriptor(model, &descriptors);

    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(
        text,
        "P: /devices/1-%u\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\n"
        "E: DEVNAME=/dev/bus/usb/001/%03u\nA: busnum=1\\n\nA: devnum=%u\\n\n"
        "A: speed=12\\n\nA: bConfigurationValue=1\\n\nA: idVendor=%04x\nA: idProduct=%04x\n",
        reader->index + 1, address, address, model->usb_vendor, reader->usb_product);
    if (!reader->hides_serial_number)
        g_string_append_printf(text, "A: serial=%s\n", reader->serial_number);
    g_string_append(text, "H: descriptors=");
    for (size_t i = 0; i < descriptors.size; i++)
        g_string_append_printf(text, "%02X", descriptors.data[i]);
    g_string_append_c(text, '\n');
    port->sysfs_path = g_strdup_printf("/sys/devices/1-%u", reader->index + 1);
    return umockdev_testbed_add_from_string(reader->usb_bus_state, text->str, error);
}

// pcscd's hot-plug code reacts to the interface's udev event.
static void add_interface(struct port *port, unsigned index)
{
    const struct sim_reader *reader = port->reader;
    g_autofree char *name = g_strdup_printf("1-%u:1.%u", reader->index + 1, index);
    g_autofree char *number = g_strdup_printf("%02u", index);
    g_autofree char *title = g_strdup(reader->model->interfaces[index].name);
    char *attributes[] = {"bInterfaceNumber", number, title != NULL ? "interface" : NULL, title,
                          NULL};
    char *properties[] = {"DEVTYPE", "usb_interface", NULL};
    port->interface_paths[index] = umockdev_testbed_add_devicev(
        reader->usb_bus_state, "usb", name, port->sysfs_path, attributes, properties);
}

static void detach(void *context)
{
    g_autofree struct port *port = context;
    UMockdevTestbed *bed = port->reader->usb_bus_state;
    if (port->usbfs != NULL)
        usbfs_close(port->usbfs);
    // The device goes first, the other way round from the kernel: an interface's removal makes
    // libusb close its udev socket, and umockdev aborts if that happens while it is sending.
    if (port->sysfs_path != NULL)
        umockdev_testbed_uevent(bed, port->sysfs_path, "remove");
    for (size_t i = 0; i < SIM_MAX_INTERFACES && port->interface_paths[i] != NULL; i++) {
        umockdev_testbed_uevent(bed, port->interface_paths[i], "remove");
        umockdev_testbed_remove_device(bed, port->interface_paths[i]);
        g_free(port->interface_paths[i]);
    }
    if (port->sysfs_path != NULL)
        umockdev_testbed_remove_device(bed, port->sysfs_path);
    g_free(port->sysfs_path);
}

// As with the kernel, a device gets a new address each time, and no two have the same.
static unsigned next_address(const struct sim_reader *reader)
{
    enum {
        READERS = 16,
        ROUNDS = 7
    };
    static unsigned plugs[READERS];
    unsigned index = reader->index % READERS;
    return 2 + index + READERS * (plugs[index]++ % ROUNDS);
}

static void *attach(struct sim_reader *reader, struct usb_gadget gadget, GError **error)
{
    struct port *port = g_new0(struct port, 1);
    port->reader = reader;
    unsigned address = next_address(reader);
    g_autofree char *node = g_strdup_printf("/dev/bus/usb/001/%03u", address);
    struct usbfs_device device = {gadget, reader->kernel_driver};
    port->usbfs = usbfs_open(reader->usb_bus_state, node, device, error);
    if (port->usbfs == NULL || !add_device(port, address, error)) {
        g_clear_pointer(&port->sysfs_path, g_free);
        detach(port);
        return NULL;
    }
    for (unsigned i = 0; i < usb_interface_count(reader->model); i++)
        add_interface(port, i);
    return port;
}

static void reset(void *port)
{
    usbfs_reset(((struct port *)port)->usbfs);
}

static void send_transfer(void *port, uint8_t endpoint, struct bytes data)
{
    usbfs_send(((struct port *)port)->usbfs, endpoint, data);
}

static bool host_is_reading(void *port, uint8_t endpoint)
{
    return usbfs_host_is_reading(((struct port *)port)->usbfs, endpoint);
}

const struct usb_bus umockdev_bus = {attach, detach, reset, send_transfer, host_is_reading};

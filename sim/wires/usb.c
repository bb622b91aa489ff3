// A reader on USB: its entries in sysfs, its udev events, and CCID on its endpoints.
#include "sim/wires/ccid_port.h"
#include "sim/wires/usb_descriptors.h"
#include "sim/wires/usbfs.h"
#include "sim/wires/wire.h"

enum {
    GET_DESCRIPTOR = 0x06,
    GET_CONFIGURATION = 0x08,
    STRING_DESCRIPTOR = 0x03,
    CHANGED_BITS = 0xAA,
};

struct usb_interface {
    struct usb *usb;
    unsigned number;
    struct ccid_port port;
    GByteArray *gathered; // a host may write a message one packet at a time
    char *sysfs_path;
};

struct usb {
    struct sim_reader *reader;
    struct usbfs *usbfs;
    char *sysfs_path;
    unsigned interface_count;
    struct usb_interface interfaces[SIM_MAX_INTERFACES];
};

static void send_mangled(struct usb *usb, uint8_t endpoint, GByteArray *message,
                         const struct fault *fault)
{
    // USB has a CRC of its own, so damage can only be the firmware's: a wrong type, or a wrong
    // start.
    unsigned copies = 1;
    if (fault->action == FAULT_CORRUPT)
        message->data[0] ^= (uint8_t)(0x08 << fault->seed % 2);
    else
        copies = fault_mangle(fault, message);
    for (unsigned i = 0; i < copies; i++)
        usbfs_send(usb->usbfs, endpoint, bytes_of(message->data, message->len));
}

static void send_reply(struct ccid_port *port, struct bytes reply, const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, reply.data, (guint)reply.size);
    send_mangled(interface->usb, usb_bulk_in(interface->number), message, fault);
}

static void send_notification(struct ccid_port *port, struct bytes bitmap,
                              const struct fault *fault)
{
    struct usb_interface *interface = port->context;
    if (port->model->has_no_interrupt)
        return;
    g_autoptr(GByteArray) message = g_byte_array_new();
    g_byte_array_append(message, &(guint8){CCID_NOTIFY_SLOT_CHANGE}, 1);
    g_byte_array_append(message, bitmap.data, (guint)bitmap.size);

    // Changes add up until the host comes for them.
    uint8_t endpoint = usb_interrupt_in(interface->number);
    g_autoptr(GByteArray) unread =
        fault->action == FAULT_NONE ? usbfs_take_back(interface->usb->usbfs, endpoint) : NULL;
    for (guint i = 1; unread != NULL && i < MIN(unread->len, message->len); i++)
        message->data[i] |= unread->data[i] & CHANGED_BITS;
    send_mangled(interface->usb, endpoint, message, fault);
}

static void receive(void *context, uint8_t endpoint, struct bytes data)
{
    struct usb *usb = context;
    for (unsigned i = 0; i < usb->interface_count; i++) {
        struct usb_interface *interface = &usb->interfaces[i];
        if (endpoint != usb_bulk_out(i) || data.size == 0)
            continue;
        GByteArray *gathered =
            g_byte_array_append(interface->gathered, data.data, (guint)data.size);
        struct bytes message = bytes_of(gathered->data, gathered->len);
        if (ccid_parse_message(message, &(struct ccid_message){0}) ||
            data.size % USB_PACKET_SIZE != 0) {
            ccid_port_receive(&interface->port, message);
            g_byte_array_set_size(gathered, 0);
        }
    }
}

static bool answer_control(void *context, struct bytes setup, struct buffer *data)
{
    const struct usb *usb = context;
    if (bytes_start_with(setup, BYTES(0x80, GET_CONFIGURATION))) {
        put_u8(data, 1);
        return true;
    }
    return bytes_start_with(setup, BYTES(0x80, GET_DESCRIPTOR)) &&
           setup.data[3] == STRING_DESCRIPTOR &&
           usb_put_string_descriptor(usb->reader, setup.data[2], data);
}

static bool add_device(struct usb *usb, unsigned address, GError **error)
{
    const struct sim_reader *reader = usb->reader;
    const struct sim_model *model = reader->model;
    struct buffer descriptors = LOCAL_BUFFER(300);
    usb_put_device_descriptor(model, &descriptors);
    usb_put_configuration_descriptor(model, &descriptors);

    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(
        text,
        "P: /devices/1-%u\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\n"
        "E: DEVNAME=/dev/bus/usb/001/%03u\nA: busnum=1\\n\nA: devnum=%u\\n\n"
        "A: speed=12\\n\nA: bConfigurationValue=1\\n\nA: idVendor=%04x\nA: idProduct=%04x\n"
        "A: serial=%s\nH: descriptors=",
        reader->index + 1, address, address, model->usb_vendor, model->usb_product,
        reader->serial_number);
    for (size_t i = 0; i < descriptors.size; i++)
        g_string_append_printf(text, "%02X", descriptors.data[i]);
    g_string_append_c(text, '\n');
    usb->sysfs_path = g_strdup_printf("/sys/devices/1-%u", reader->index + 1);
    return umockdev_testbed_add_from_string(reader->usb_bed, text->str, error);
}

// This is what pcscd reacts to.
static void add_interface(struct usb_interface *interface)
{
    const struct sim_reader *reader = interface->usb->reader;
    g_autofree char *name = g_strdup_printf("1-%u:1.%u", reader->index + 1, interface->number);
    g_autofree char *number = g_strdup_printf("%02u", interface->number);
    g_autofree char *title = g_strdup(interface->port.model->name);
    char *attributes[] = {"bInterfaceNumber", number, title != NULL ? "interface" : NULL, title,
                          NULL};
    char *properties[] = {"DEVTYPE", "usb_interface", NULL};
    interface->sysfs_path = umockdev_testbed_add_devicev(
        reader->usb_bed, "usb", name, interface->usb->sysfs_path, attributes, properties);
}

static void unplug(struct sim_reader *reader)
{
    struct usb *usb = reader->wire_state;
    if (usb->usbfs != NULL)
        usbfs_close(usb->usbfs);
    // The device goes first, the other way round from the kernel: an interface's removal makes
    // libusb close its udev socket, and umockdev aborts if that happens while it is sending.
    if (usb->sysfs_path != NULL)
        umockdev_testbed_uevent(reader->usb_bed, usb->sysfs_path, "remove");
    for (unsigned i = 0; i < usb->interface_count; i++) {
        struct usb_interface *interface = &usb->interfaces[i];
        if (interface->sysfs_path != NULL) {
            umockdev_testbed_uevent(reader->usb_bed, interface->sysfs_path, "remove");
            umockdev_testbed_remove_device(reader->usb_bed, interface->sysfs_path);
        }
        ccid_port_reset(&interface->port);
        g_byte_array_unref(interface->gathered);
        g_free(interface->sysfs_path);
    }
    if (usb->sysfs_path != NULL)
        umockdev_testbed_remove_device(reader->usb_bed, usb->sysfs_path);
    g_free(usb->sysfs_path);
    g_clear_pointer(&reader->wire_state, g_free);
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

static bool plug(struct sim_reader *reader, GError **error)
{
    struct usb *usb = g_new0(struct usb, 1);
    reader->wire_state = usb;
    usb->reader = reader;
    usb->interface_count = usb_interface_count(reader->model);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        struct usb_interface *interface = &usb->interfaces[i];
        *interface = (struct usb_interface){usb,
                                            i,
                                            {send_reply, send_notification, .context = interface},
                                            .gathered = g_byte_array_new()};
        ccid_port_init(&interface->port, reader, i);
    }

    unsigned address = next_address(reader);
    g_autofree char *node = g_strdup_printf("/dev/bus/usb/001/%03u", address);
    struct usbfs_device device = {usb, receive, answer_control, reader->model->has_kernel_driver};
    usb->usbfs = usbfs_open(reader->usb_bed, node, device, error);
    if (usb->usbfs == NULL || !add_device(usb, address, error)) {
        g_clear_pointer(&usb->sysfs_path, g_free);
        unplug(reader);
        return false;
    }
    for (unsigned i = 0; i < usb->interface_count; i++) {
        ccid_port_announce_cards(&usb->interfaces[i].port);
        add_interface(&usb->interfaces[i]);
    }
    return true;
}

static void restart(struct sim_reader *reader)
{
    struct usb *usb = reader->wire_state;
    usbfs_reset(usb->usbfs);
    for (unsigned i = 0; i < usb->interface_count; i++) {
        ccid_port_reset(&usb->interfaces[i].port);
        g_byte_array_set_size(usb->interfaces[i].gathered, 0);
        ccid_port_announce_cards(&usb->interfaces[i].port);
    }
}

static void slot_changed(struct sim_slot *slot)
{
    struct usb *usb = slot->reader->wire_state;
    for (unsigned i = 0; i < usb->interface_count; i++)
        ccid_port_slot_changed(&usb->interfaces[i].port, slot);
}

const struct wire usb_wire = {"USB CCID", plug, unplug, restart, slot_changed};

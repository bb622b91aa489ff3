// The attached USB readers, as sysfs shows them.
#include <string.h>

#include "tools/couplerctl/doctor/doctor.h"

#define RULES_ADVICE \
    "install 93-ifd-coupler.rules, run `udevadm control --reload`, and plug the reader in again"

struct usb_reader {
    const char *folder;
    const char *port;
    const struct model *model;
    unsigned vendor;
    unsigned product;
};

static unsigned read_number(const char *folder, const char *name, unsigned base)
{
    g_autofree char *text = read_small_file(folder, name);
    return text != NULL ? (unsigned)g_ascii_strtoull(text, NULL, base) : 0;
}

// As pcscd chooses: the last that lists the reader, with the class driver only as a last resort.
static const struct bundle *find_winner(const GPtrArray *bundles, const struct usb_reader *reader,
                                        const struct bundle **rival)
{
    const struct bundle *winner = NULL;
    for (unsigned i = 0; i < bundles->len; i++) {
        const struct bundle *bundle = bundles->pdata[i];
        if (!bundle_lists(bundle, reader->vendor, reader->product))
            continue;
        if (!bundle->is_class_driver && !bundle->is_ours)
            *rival = bundle;
        if (winner == NULL || winner->is_class_driver || !bundle->is_class_driver)
            winner = bundle;
    }
    return winner;
}

static bool check_winner(struct examination *examination, const struct usb_reader *reader)
{
    const struct bundle *rival = NULL;
    const struct bundle *winner = find_winner(examination->bundles, reader, &rival);
    bool is_ours = winner != NULL && winner->is_ours;
    if (is_ours && rival == NULL)
        found_fine("%s wins it", winner->name);
    else if (is_ours)
        found_doubt("%s wins it, but only by the order of the folder: %s lists it too",
                    winner->name, rival->name);
    else
        found_problem(examination, "%s wins it", winner != NULL ? winner->name : "no driver");

    if (rival != NULL)
        advise("uninstall that driver, or take %04X:%04X out of %s/Contents/Info.plist; then "
               "restart pcscd",
               reader->vendor, reader->product, rival->path);
    else if (!is_ours)
        advise("install this version of ifd-coupler, then restart pcscd");
    return is_ours;
}

static void check_kernel_drivers(const struct usb_reader *reader, const GPtrArray *entries)
{
    enum {
        CLASS_CCID = 0x0B,
        CLASS_VENDOR = 0xFF,
    };
    g_autofree char *prefix = g_strconcat(reader->folder, ":", NULL);
    for (unsigned i = 0; i < entries->len; i++) {
        const char *interface = entries->pdata[i];
        if (!g_str_has_prefix(interface, prefix))
            continue;
        g_autofree char *link = g_build_filename(interface, "driver", NULL);
        g_autofree char *target = g_file_read_link(link, NULL);
        g_autofree char *driver = g_path_get_basename(target != NULL ? target : "usbfs");
        unsigned class = read_number(interface, "bInterfaceClass", 16);
        // A keyboard or serial interface beside the reader's is rightly the kernel's.
        if (strcmp(driver, "usbfs") == 0 ||
            (class != CLASS_CCID && class != CLASS_VENDOR && class != 0))
            continue;
        found_doubt("the kernel's %s driver holds it", driver);
        advise("run `modprobe -r %s`, and put `blacklist %s` in /etc/modprobe.d/ifd-coupler.conf",
               driver, driver);
    }
}

static void check_listed(struct examination *examination, const struct usb_reader *reader)
{
    if (examination->slots == NULL)
        return;
    bool is_another_drivers = false;
    for (unsigned i = 0; i < examination->slots->len; i++) {
        const struct pcsc_slot *slot = examination->slots->pdata[i];
        if (g_strcmp0(slot->port, reader->port) == 0)
            return;
        is_another_drivers |= !slot->is_ours && slot->model == reader->model;
    }
    if (is_another_drivers) {
        found_doubt("pcscd lists it, but not through ifd-coupler");
        advise("restart pcscd, and look for `ignore` in ifd-coupler.conf");
        return;
    }
    found_problem(examination, "pcscd does not list it");
    if (examination->slots->len + reader->model->slot_count > OLD_SLOT_LIMIT)
        advise(SLOT_LIMIT_ADVICE);
    else
        advise("mend what is found above, restart pcscd, and read its log: `journalctl -u pcscd`");
}

static void check_reader(struct examination *examination, const struct usb_reader *reader,
                         const GPtrArray *entries)
{
    found_fine("%s (%04X:%04X) is on port %s", reader->model->title, reader->vendor,
               reader->product, reader->port);
    g_autofree char *serial_number = read_small_file(reader->folder, "serial");
    note_reader(examination, reader->model, reader->port, serial_number);
    bool is_ours = check_winner(examination, reader);
    g_autofree char *name =
        g_strdup_printf("dev/bus/usb/%03u/%03u", read_number(reader->folder, "busnum", 10),
                        read_number(reader->folder, "devnum", 10));
    g_autofree char *node = g_build_filename(examination->root, name, NULL);
    check_access(examination, node, RULES_ADVICE);
    check_kernel_drivers(reader, entries);

    g_autofree char *power = read_small_file(reader->folder, "power/control");
    if (g_strcmp0(power, "auto") == 0) {
        found_doubt("USB autosuspend is on, and a suspended reader sees no cards");
        advise(RULES_ADVICE);
    }
    if (is_ours)
        check_listed(examination, reader);
}

void check_usb_readers(struct examination *examination)
{
    begin_section("USB readers");
    g_autofree char *devices = g_build_filename(examination->root, "sys/bus/usb/devices", NULL);
    g_autoptr(GPtrArray) entries = list_folder(devices);
    g_ptr_array_sort(entries, compare_paths);
    unsigned count = 0;
    for (unsigned i = 0; i < entries->len; i++) {
        struct usb_reader reader = {.folder = entries->pdata[i]};
        reader.port = strrchr(reader.folder, '/') + 1;
        reader.vendor = read_number(reader.folder, "idVendor", 16);
        reader.product = read_number(reader.folder, "idProduct", 16);
        reader.model = model_with_usb_id((uint16_t)reader.vendor, (uint16_t)reader.product);
        if (reader.model != NULL) {
            check_reader(examination, &reader, entries);
            count++;
        }
    }
    if (count == 0)
        found_fine("none of the supported models is attached");
}

// Readers on USB, by the names that pcscd and macOS give them.
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "readers/bus/bus.h"
#include "readers/vendor.h"

static bool take_text(const char **rest, const char *text)
{
    if (strncmp(*rest, text, strlen(text)) != 0)
        return false;
    *rest += strlen(text);
    return true;
}

// A number that has `before` in front of it.
static bool take_number(const char **rest, const char *before, int base, int *number)
{
    if (!take_text(rest, before) || !isxdigit((unsigned char)**rest))
        return false;
    char *end = NULL;
    unsigned long value = strtoul(*rest, &end, base);
    bool valid = end != *rest && value <= UINT16_MAX;
    *number = (int)(value & UINT16_MAX);
    *rest = end;
    return valid;
}

static bool parse_usb_location(const char *rest, struct usb_address *usb)
{
    bool valid = true;
    if (take_text(&rest, ":libudev"))
        valid = take_number(&rest, ":", 10, &usb->interface) &&
                take_number(&rest, ":/dev/bus/usb/", 10, &usb->bus) &&
                take_number(&rest, "/", 10, &usb->device);
    else if (take_text(&rest, ":libusb-1.0"))
        valid = take_number(&rest, ":", 10, &usb->bus) &&
                take_number(&rest, ":", 10, &usb->device) &&
                take_number(&rest, ":", 10, &usb->interface);
    return valid && *rest == '\0';
}

static struct usb_address anywhere_on_usb(uint16_t vendor, uint16_t product)
{
    return (struct usb_address){vendor, product, .bus = USB_ANY, .device = USB_ANY,
                                .interface = USB_ANY};
}

static bool parse_usb(const char *name, struct coupler_address *address, struct log *log)
{
    struct usb_address *usb = &address->usb;
    *usb = anywhere_on_usb(0, 0);
    int vendor = 0;
    int product = 0;
    if (!take_number(&name, "usb:", 16, &vendor) || !take_number(&name, "/", 16, &product) ||
        !parse_usb_location(name, usb)) {
        log_error(log, "this is no USB device name: write usb:VVVV/PPPP, or better leave USB "
                       "readers out of reader.conf, as pcscd finds them itself");
        return false;
    }
    usb->vendor = (uint16_t)vendor;
    usb->product = (uint16_t)product;
    address->model = model_with_usb_id(usb->vendor, usb->product);
    if (address->model == NULL)
        log_error(log, "%04X:%04X is not a reader that this driver knows: leave it to libccid",
                  usb->vendor, usb->product);
    return address->model != NULL;
}

// The installed Info.plist has either acsccid's names or libccid's.
static bool has_title(const struct model *model, const char *name)
{
    return strcmp(model->title, name) == 0 ||
           (model->libccid_title != NULL && strcmp(model->libccid_title, name) == 0);
}

// macOS gives only the name from Info.plist, which a model's two IDs share.
static bool parse_title(const char *name, struct coupler_address *address)
{
    const struct model *model = NULL;
    for (size_t i = 0; (model = model_at(i)) != NULL; i++) {
        if (model->usb_product == 0 || !has_title(model, name))
            continue;
        if (address->model == NULL) {
            address->model = model;
            address->has_every_interface = true;
            address->usb = anywhere_on_usb(model->vendor->usb_vendor, model->usb_product);
        } else {
            address->usb.twin_product = model->usb_product;
        }
    }
    return address->model != NULL;
}

static bool is_usb_name(const char *name)
{
    return strncmp(name, "usb:", 4) == 0 || parse_title(name, &(struct coupler_address){0});
}

// NOLINTNEXTLINE(readability-non-const-parameter): other buses cut the name up
static bool parse(char *name, struct coupler_address *address, struct log *log)
{
    return parse_title(name, address) || parse_usb(name, address, log);
}

static enum outcome open_link(struct coupler_address *address, const struct link_owner *owner,
                              struct link **opened)
{
    return usb_ccid_open(owner, &address->usb, &address->model->usb, opened);
}

const struct bus usb_bus = {
    .is_hot_plugged = true,
    // pcscd opens a reader that comes back as a new one.
    .first_retry_ms = 250,
    .longest_retry_ms = 16000,
    .silence_remedy = "the USB device cannot be claimed yet: plug the reader in again",
    .recognises = is_usb_name,
    .parse = parse,
    .open = open_link,
};

bool coupler_address_next_interface(struct coupler_address *address,
                                    const struct coupler_description *first)
{
    if (!address->has_every_interface || !address->model->has_interface_per_slot)
        return false;
    uint32_t channel = first->identity.channel_id;
    if (channel == 0) // the first has yet to say where it is
        return false;
    address->usb.bus = (uint8_t)(channel >> 8);
    address->usb.device = (uint8_t)channel;
    address->usb.interface = (int)first->identity.usb_interface + 1;
    return true;
}

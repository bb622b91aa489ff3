#include "ifdhandler/device_name.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "readers/vendor.h"
#include "support/text.h"

enum {
    MAX_NAME = 320,
    MIN_BAUD = 110,
    MAX_BAUD = 4000000,
};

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
        if (model->serial != NULL || !has_title(model, name))
            continue;
        if (address->model == NULL) {
            address->model = model;
            address->usb = anywhere_on_usb(model->vendor->usb_vendor, model->usb_product);
        } else {
            address->usb.twin_product = model->usb_product;
        }
    }
    return address->model != NULL;
}

static bool is_model_field(const char *field)
{
    return strcasecmp(field, "auto") == 0 || model_named(field) != NULL;
}

static bool is_number(const char *field)
{
    return field[0] != '\0' && field[strspn(field, "0123456789")] == '\0';
}

// A port's own name may hold colons. It ends at the first colon before which something exists.
static char *end_of_existing_port(char *name)
{
    if (access(name, F_OK) == 0)
        return NULL;
    for (char *colon = strchr(name, ':'); colon != NULL; colon = strchr(colon + 1, ':')) {
        *colon = '\0';
        bool exists = access(name, F_OK) == 0;
        *colon = ':';
        if (exists)
            return colon;
    }
    return NULL;
}

// The colon before the model, or NULL if the whole name is the port.
static char *find_model_field(char *name)
{
    char *last = strrchr(name, ':');
    if (last == NULL || is_model_field(last + 1))
        return last;
    *last = '\0';
    char *before = strrchr(name, ':');
    bool found = before != NULL && is_model_field(before + 1);
    *last = ':';
    return found ? before : end_of_existing_port(name);
}

static bool parse_model(const char *field, struct coupler_address *address, struct log *log)
{
    // A model that comes in both kinds may be named as on USB.
    char on_serial[MAX_NAME + sizeof "-serial"];
    snprintf(on_serial, sizeof on_serial, "%s-serial", field);
    address->model = model_named(model_named(on_serial) != NULL ? on_serial : field);
    if (strcasecmp(field, "auto") == 0 ||
        (address->model != NULL && address->model->serial != NULL))
        return true;

    char names[256] = "auto";
    for (size_t i = 0; model_at(i) != NULL; i++)
        if (model_at(i)->serial != NULL)
            text_add_to_list(names, sizeof names, model_at(i)->name);
    if (is_number(field))
        log_error(log, "a baud rate needs a model before it: write PORT:auto:%s", field);
    else
        log_error(log, "\"%s\" is not a serial model: write PORT:MODEL[:BAUD] with one of %s",
                  field, names);
    return false;
}

static bool parse_serial(char *name, struct coupler_address *address, struct log *log)
{
    char *model = find_model_field(name);
    char *baud = model != NULL ? strchr(model + 1, ':') : NULL;
    if (model != NULL)
        *model++ = '\0';
    if (baud != NULL)
        *baud++ = '\0';

    if (name[0] != '/' || strlen(name) >= sizeof address->port) {
        log_error(log, "DEVICENAME in reader.conf must start with a port's full path, of at most "
                       "255 bytes, such as /dev/ttyS0:k663");
        return false;
    }
    memcpy(address->port, name, strlen(name) + 1);
    if (model != NULL && !parse_model(model, address, log))
        return false;
    if (baud != NULL && !text_to_number(baud, MIN_BAUD, MAX_BAUD, &address->baud)) {
        log_error(log, "\"%s\" is not a baud rate: write one such as 115200, or leave it out",
                  baud);
        return false;
    }
    return true;
}

bool device_name_parse(const char *name, struct coupler_address *address, struct log *log)
{
    *address = (struct coupler_address){0};
    size_t length = strlen(name);
    // pcscd leaves the quotes in.
    if (length >= 2 && (name[0] == '"' || name[0] == '\'') && name[length - 1] == name[0]) {
        name++;
        length -= 2;
    }
    // What is cut off here is too long to pass the checks that follow.
    char copy[MAX_NAME];
    snprintf(copy, sizeof copy, "%.*s", (int)(length < MAX_NAME ? length : MAX_NAME), name);
    if (strncmp(copy, "usb:", 4) == 0)
        return parse_usb(copy, address, log);
    return parse_title(copy, address) || parse_serial(copy, address, log);
}

// Readers on a serial port, by their DEVICENAME in reader.conf.
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "readers/bus/serial_search.h"
#include "support/text.h"

enum {
    MIN_BAUD = 110,
    MAX_BAUD = 4000000,
};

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
    char on_serial[MAX_DEVICE_NAME + sizeof "-serial"];
    snprintf(on_serial, sizeof on_serial, "%s-serial", field);
    address->model = model_named(model_named(on_serial) != NULL ? on_serial : field);
    address->named_model = address->model;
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

static bool takes_any_name(const char *name)
{
    (void)name;
    return true;
}

const struct bus serial_bus = {
    .first_retry_ms = 250,
    .longest_retry_ms = 500, // nothing tells when the reader is back
    .search_ms = 350,
    .silence_remedy = "no reader has answered yet, and other baud rates are being tried: check its "
                      "power and its cable, and the port and model in reader.conf",
    .late_slots_remedy =
        "put the model and the baud rate in DEVICENAME, as `couplerctl probe` prints them",
    .recognises = takes_any_name,
    .parse = parse_serial,
    .open = serial_search,
};

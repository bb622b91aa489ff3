#include "readers/bus/device_name.h"

#include <stdio.h>
#include <string.h>

// The last takes any name.
static const struct bus *const buses[] = {&usb_bus, &network_bus, &serial_bus};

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
    char copy[MAX_DEVICE_NAME];
    snprintf(copy, sizeof copy, "%.*s", (int)(length < MAX_DEVICE_NAME ? length : MAX_DEVICE_NAME),
             name);

    size_t i = 0;
    while (i + 1 < COUNT_OF(buses) && !buses[i]->recognises(copy))
        i++;
    address->bus = buses[i];
    return address->bus->parse(copy, address, log);
}

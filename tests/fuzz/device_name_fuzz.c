// The names that pcscd opens a reader by.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "readers/bus/device_name.h"
#include "tests/fuzz/fuzz.h"

static void check_serial(const struct coupler_address *address, const char *name)
{
    // No other port than the one that was named is ever touched.
    assert(address->port[0] == '/');
    assert(bytes_start_with(bytes_of_text(strchr(name, '/')), bytes_of_text(address->port)));
    assert(address->model == NULL || address->model->serial != NULL);
    assert(address->baud == 0 || address->baud >= 110);

    char in_full[512];
    snprintf(in_full, sizeof in_full, "%s:%s:9600", address->port,
             address->model != NULL ? address->model->name : "auto");
    struct coupler_address again;
    bool parsed = device_name_parse(in_full, &again, fresh_log());
    assert(parsed && strcmp(again.port, address->port) == 0 && again.model == address->model &&
           again.baud == 9600);
}

void fuzz(struct bytes input)
{
    char *name = strndup((const char *)input.data, input.size);
    struct coupler_address address;
    bool accepted = device_name_parse(name, &address, fresh_log());
    assert(errors_logged() == (accepted ? 0 : 1));

    if (accepted && address.bus == &serial_bus)
        check_serial(&address, name);
    else if (accepted && address.bus == &network_bus)
        assert(strstr(name, address.port) != NULL && is_printable(address.port) &&
               network_names_are_equal(address.port, address.port));
    else if (accepted)
        assert(address.model != NULL &&
               address.model == model_with_usb_id(address.usb.vendor, address.usb.product));
    free(name);
}

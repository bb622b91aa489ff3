#include "sim/wires/usb_descriptors.h"

#include "sim/wires/ccid_port.h"

enum string_index {
    LANGUAGES,
    VENDOR,
    PRODUCT,
    SERIAL_NUMBER,
    FIRST_INTERFACE,
};

uint8_t usb_bulk_out(unsigned interface)
{
    return (uint8_t)(0x01 + 3 * interface);
}

uint8_t usb_bulk_in(unsigned interface)
{
    return (uint8_t)(0x82 + 3 * interface);
}

uint8_t usb_interrupt_in(unsigned interface)
{
    return (uint8_t)(0x83 + 3 * interface);
}

unsigned usb_interface_count(const struct sim_model *model)
{
    unsigned count = 0;
    while (count < SIM_MAX_INTERFACES && model->interfaces[count].slot_count > 0)
        count++;
    return count;
}

void usb_put_device_descriptor(const struct sim_reader *reader, struct buffer *out)
{
    const struct sim_model *model = reader->model;
    put_bytes(out, BYTES(18, 0x01, 0x00, 0x02, 0x00, 0x00, 0x00, 64));
    put_le16(out, model->usb_vendor);
    put_le16(out, reader->usb_product);
    put_le16(out, reader->version);
    put_bytes(out, BYTES(VENDOR, PRODUCT, reader->hides_serial_number ? 0 : SERIAL_NUMBER, 1));
}

static void put_interface(const struct interface_model *model, unsigned number, struct buffer *out)
{
    put_bytes(out, BYTES(9, 0x04, (uint8_t)number, 0, model->has_no_interrupt ? 2 : 3,
                         model->undescribed ? 0x00 : 0x0B, 0, 0,
                         model->name != NULL ? (uint8_t)(FIRST_INTERFACE + number) : 0));
    if (!model->undescribed)
        ccid_port_put_descriptor(model, out);
    put_bytes(out, BYTES(7, 0x05, usb_bulk_out(number), 0x02, 64, 0, 0));
    put_bytes(out, BYTES(7, 0x05, usb_bulk_in(number), 0x02, 64, 0, 0));
    if (!model->has_no_interrupt)
        put_bytes(out, BYTES(7, 0x05, usb_interrupt_in(number), 0x03, 8, 0,
                             MAX(model->interrupt_interval_ms, 1)));
}

void usb_put_configuration_descriptor(const struct sim_model *model, struct buffer *out)
{
    struct buffer interfaces = LOCAL_BUFFER(240);
    for (unsigned i = 0; i < usb_interface_count(model); i++)
        put_interface(&model->interfaces[i], i, &interfaces);
    put_bytes(out, BYTES(9, 0x02));
    put_le16(out, (uint16_t)(9 + interfaces.size));
    put_bytes(out, BYTES((uint8_t)usb_interface_count(model), 1, 0, 0x80, 100));
    put_bytes(out, buffer_bytes(&interfaces));
}

bool usb_put_string_descriptor(const struct sim_reader *reader, unsigned index, struct buffer *out)
{
    const struct sim_model *model = reader->model;
    const char *strings[] = {NULL,
                             model->vendor,
                             model->product,
                             reader->hides_serial_number ? NULL : reader->serial_number,
                             model->interfaces[0].name,
                             model->interfaces[1].name};
    if (index == LANGUAGES) {
        put_bytes(out, BYTES(4, 0x03, 0x09, 0x04));
        return true;
    }
    if (index >= COUNT_OF(strings) || strings[index] == NULL)
        return false;
    struct bytes text = bytes_of_text(strings[index]);
    put_bytes(out, BYTES((uint8_t)(2 + 2 * text.size), 0x03));
    for (size_t i = 0; i < text.size; i++)
        put_le16(out, text.data[i]);
    return true;
}

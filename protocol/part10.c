#include "protocol/part10.h"

enum property {
    LCD_LAYOUT = 0x01,
    SECOND_TIMEOUT = 0x03,
    FIRMWARE_ID = 0x08,
    PSEUDO_APDU_SUPPORT = 0x09,
    MAX_APDU_DATA_SIZE = 0x0A,
    USB_VENDOR = 0x0B,
    USB_PRODUCT = 0x0C,
};

// Control codes are big-endian, although properties are not.
void part10_put_feature(struct buffer *out, enum part10_feature feature, uint32_t control_code)
{
    put_bytes(out, BYTES((uint8_t)feature, 4));
    put_be32(out, control_code);
}

static void put_integer(struct buffer *out, enum property property, uint8_t size, uint32_t value)
{
    put_bytes(out, BYTES((uint8_t)property, size));
    for (unsigned i = 0; i < size; i++)
        put_u8(out, (uint8_t)(value >> 8 * i));
}

void part10_put_properties(struct buffer *out, const struct part10_properties *properties)
{
    put_integer(out, LCD_LAYOUT, 2, 0);
    put_integer(out, SECOND_TIMEOUT, 1, 0);
    struct bytes firmware = bytes_first(bytes_of_text(properties->firmware), UINT8_MAX);
    if (firmware.size > 0) {
        put_bytes(out, BYTES(FIRMWARE_ID, (uint8_t)firmware.size));
        put_bytes(out, firmware);
    }
    put_integer(out, PSEUDO_APDU_SUPPORT, 1, 0);
    if (properties->usb_vendor != 0) {
        put_integer(out, USB_VENDOR, 2, properties->usb_vendor);
        put_integer(out, USB_PRODUCT, 2, properties->usb_product);
    }
    put_integer(out, MAX_APDU_DATA_SIZE, 4, properties->max_apdu_data_size);
}

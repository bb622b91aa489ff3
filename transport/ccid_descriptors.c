#include "transport/ccid_descriptors.h"

#include "support/text.h"
#include "transport/ccid_exchange.h"

void ccid_read_identity(descriptor_reader *read, void *context, struct link_identity *identity)
{
    struct cursor device = cursor_on(read(context, DEVICE_DESCRIPTOR));
    take_bytes(&device, 8); // as far as idVendor
    identity->vendor_id = take_le16(&device);
    identity->product_id = take_le16(&device);
    identity->version = take_le16(&device);
    text_from_string_descriptor(identity->vendor, sizeof identity->vendor,
                                read(context, VENDOR_STRING));
    text_from_string_descriptor(identity->product, sizeof identity->product,
                                read(context, PRODUCT_STRING));
    text_from_string_descriptor(identity->serial_number, sizeof identity->serial_number,
                                read(context, SERIAL_NUMBER_STRING));
}

// A coupler that has only short APDUs, as the K663, keeps to short frames whatever size it gives.
static uint32_t max_message_size_of(const struct ccid_descriptor *given)
{
    uint32_t least = CCID_HEADER_SIZE + CCID_SERIAL_SHORT_PAYLOAD;
    uint32_t most = CCID_HEADER_SIZE + CCID_SERIAL_MAX_PAYLOAD;
    if (!(given->features & CCID_FEATURE_EXTENDED_APDU) || given->max_message_size < least)
        return least;
    return given->max_message_size < most ? given->max_message_size : most;
}

// Both protocols take one command at a time, and have no SetParameters.
struct ccid_descriptor ccid_descriptor_off_usb(struct bytes descriptors)
{
    struct ccid_descriptor given = {.slot_count = 1};
    ccid_find_descriptor(descriptors, &given);
    return (struct ccid_descriptor){
        .slot_count = given.slot_count > 0 ? given.slot_count : 1,
        .features = CCID_CHOOSES_VOLTAGE | CCID_FEATURE_NEGOTIATES |
                    (given.features & CCID_FEATURE_EXTENDED_APDU),
        .max_message_size = max_message_size_of(&given),
    };
}

#include "ifdhandler/attributes.h"

#include <pcsclite.h>
#include <reader.h>

#include "ifdhandler/ifd-coupler.h"
#include "support/text.h"

enum {
    CARD_SWALLOWED = 2
};

// As with libccid, the NUL counts, and a text that the reader does not have is empty.
static void put_text(struct buffer *value, const char *text)
{
    char printable[256];
    text_from_ascii(printable, sizeof printable, bytes_of_text(text));
    if (printable[0] == '\0')
        return;
    put_bytes(value, bytes_of_text(printable));
    put_u8(value, 0);
}

// As with libccid, four bytes in the host's order, even where a DWORD has eight.
static void put_integer(struct buffer *value, uint32_t integer)
{
    put_bytes(value, bytes_of(&integer, sizeof integer));
}

static bool put_card_attribute(struct slot *slot, unsigned long id, struct buffer *value)
{
    struct activation activation = slot_activation(slot);
    switch (id) {
    case SCARD_ATTR_ATR_STRING:
        put_bytes(value, bytes_of(activation.atr, activation.atr_size));
        return true;
    case SCARD_ATTR_ICC_PRESENCE:
        put_u8(value, presence_card_is_in(&slot->presence) ? CARD_SWALLOWED : 0);
        return true;
    case SCARD_ATTR_ICC_INTERFACE_STATUS:
        put_u8(value, activation.powered);
        return true;
    case SCARD_ATTR_CURRENT_PROTOCOL_TYPE:
        put_integer(value, (uint32_t)activation.protocol);
        return true;
    default:
        return false;
    }
}

static const char *find_text(const struct coupler_description *reader,
                             const struct slot_description *slot, unsigned long id)
{
    switch (id) {
    case SCARD_ATTR_VENDOR_NAME:
        return reader->identity.vendor;
    case SCARD_ATTR_VENDOR_IFD_TYPE:
        return reader->model != NULL ? reader->model->title : "";
    case SCARD_ATTR_VENDOR_IFD_SERIAL_NO:
        return reader->identity.serial_number;
    case IFD_COUPLER_ATTR_MODEL:
        return reader->model != NULL ? reader->model->name : "";
    case IFD_COUPLER_ATTR_FIRMWARE:
        return reader->firmware;
    case IFD_COUPLER_ATTR_SLOT_ROLE:
        return role_name(slot->role);
    case IFD_COUPLER_ATTR_SLOT_NAME:
        return slot->name;
    case IFD_COUPLER_ATTR_PORT:
        return reader->identity.port;
    default:
        return NULL;
    }
}

bool attribute_put(struct slot *slot, unsigned long id, struct buffer *value)
{
    struct coupler_description reader = reader_description(slot->reader);
    const struct slot_description *described = &reader.slots[slot->number];
    const char *text = find_text(&reader, described, id);
    if (text != NULL)
        put_text(value, text);
    else if (id == IFD_COUPLER_ATTR_LINK_STATE)
        put_text(value, reader_link_health(slot->reader).is_up ? "up" : "down");
    else if (id == IFD_COUPLER_ATTR_LINK_ERROR)
        put_text(value, reader_link_health(slot->reader).last_error);
    else if (id == SCARD_ATTR_VENDOR_IFD_VERSION)
        put_integer(value, (uint32_t)reader.identity.version << 16);
    else if (id == SCARD_ATTR_CHANNEL_ID && reader.identity.channel_id != 0)
        put_integer(value, reader.identity.channel_id);
    else if (id == SCARD_ATTR_MAXINPUT)
        put_integer(value, (uint32_t)described->limits.max_message_data);
    else
        return put_card_attribute(slot, id, value);
    return true;
}

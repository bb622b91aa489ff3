// The commands on the card as a whole.
#include <string.h>

#include "sim/cards/desfire/commands.h"

enum {
    VERSION_PART_SIZE = 7, // of the hardware's, and of the software's
    KNOWN_FLAGS = DESFIRE_FORMAT_DISABLED | DESFIRE_RANDOM_UID,
};

static struct bytes true_uid(const struct desfire *desfire)
{
    return bytes_of(desfire->content.version + DESFIRE_UID_OFFSET, DESFIRE_UID_SIZE);
}

enum desfire_status desfire_get_version(struct desfire *desfire, struct desfire_request *request)
{
    struct cursor version = cursor_on(bytes_of(desfire->content.version, DESFIRE_VERSION_SIZE));
    for (size_t part = 0; part < 2; part++) {
        put_bytes(&request->answer, take_bytes(&version, VERSION_PART_SIZE));
        desfire_start_frame(request);
    }
    if (desfire->content.configuration & DESFIRE_RANDOM_UID)
        put_zeros(&request->answer, take_bytes(&version, DESFIRE_UID_SIZE).size);
    put_bytes(&request->answer, version.rest);
    return DESFIRE_OK;
}

enum desfire_status desfire_get_card_uid(struct desfire *desfire, struct desfire_request *request)
{
    if (!desfire->is_authenticated)
        return DESFIRE_AUTHENTICATION_ERROR;
    put_bytes(&request->answer, true_uid(desfire));
    request->answer_transfer.mode = DESFIRE_ENCIPHERED;
    return DESFIRE_OK;
}

enum desfire_status desfire_get_free_memory(struct desfire *desfire,
                                            struct desfire_request *request)
{
    put_le24(&request->answer, desfire->content.free_memory);
    return DESFIRE_OK;
}

static bool holds_card_master_key(const struct desfire *desfire)
{
    return desfire_is_at_card_level(desfire) && desfire_holds_key(desfire, DESFIRE_MASTER_KEY);
}

enum desfire_status desfire_format(struct desfire *desfire, struct desfire_request *request)
{
    (void)request;
    if (!holds_card_master_key(desfire))
        return DESFIRE_AUTHENTICATION_ERROR;
    if (desfire->content.configuration & DESFIRE_FORMAT_DISABLED)
        return DESFIRE_PERMISSION_DENIED;
    desfire_erase(&desfire->content);
    return DESFIRE_OK;
}

// Neither flag can be cleared again.
static enum desfire_status set_flags(struct desfire *desfire, struct desfire_request *request)
{
    struct buffer flags = LOCAL_BUFFER(1);
    enum desfire_status status =
        desfire_receive(desfire, request, DESFIRE_ENCIPHERED, flags.capacity, &flags);
    if (status == DESFIRE_OK)
        desfire->content.configuration |= flags.data[0] & KNOWN_FLAGS;
    return status;
}

static enum desfire_status set_default_key(struct desfire *desfire, struct desfire_request *request)
{
    struct buffer key = LOCAL_BUFFER(DESFIRE_MAX_KEY_SIZE + 1);
    enum desfire_status status =
        desfire_receive(desfire, request, DESFIRE_ENCIPHERED, key.capacity, &key);
    if (status == DESFIRE_OK) {
        memcpy(desfire->content.default_key.value, key.data, DESFIRE_MAX_KEY_SIZE);
        desfire->content.default_key.version = key.data[DESFIRE_MAX_KEY_SIZE];
    }
    return status;
}

// An ATS starts with its own length, and its CRC follows.
static enum desfire_status set_ats(struct desfire *desfire, struct desfire_request *request)
{
    struct buffer plain = LOCAL_BUFFER(DESFIRE_MAX_CRYPTOGRAM_SIZE);
    desfire_put_deciphered(&desfire->session, request->parameters.rest, &plain);
    request->is_unprotected = true;
    if (plain.size == 0 || plain.size != request->parameters.rest.size)
        return DESFIRE_LENGTH_ERROR;

    struct bytes ats = bytes_first(buffer_bytes(&plain), plain.data[0]);
    struct buffer crc = LOCAL_BUFFER(4);
    desfire_put_transfer_crc(&desfire->session, desfire_transfer_of(request, DESFIRE_ENCIPHERED),
                             ats, &crc);
    if (!bytes_start_with(bytes_after(buffer_bytes(&plain), ats.size), buffer_bytes(&crc)))
        return DESFIRE_INTEGRITY_ERROR;
    if (ats.size == 0 || ats.size > sizeof desfire->next_ats)
        return DESFIRE_PARAMETER_ERROR;
    memcpy(desfire->next_ats, ats.data, ats.size);
    return DESFIRE_OK;
}

enum desfire_status desfire_set_configuration(struct desfire *desfire,
                                              struct desfire_request *request)
{
    if (!holds_card_master_key(desfire))
        return DESFIRE_AUTHENTICATION_ERROR;
    switch (take_u8(&request->parameters)) {
    case DESFIRE_OPTION_FLAGS:
        return set_flags(desfire, request);
    case DESFIRE_OPTION_DEFAULT_KEY:
        return set_default_key(desfire, request);
    case DESFIRE_OPTION_ATS:
        return set_ats(desfire, request);
    default:
        return DESFIRE_PARAMETER_ERROR;
    }
}

#include "sim/cards/desfire/state.h"

#include "sim/cards/desfire/rights.h"

uint32_t take_le24(struct cursor *cursor)
{
    uint32_t low = take_le16(cursor);
    return low | (uint32_t)take_u8(cursor) << 16;
}

void put_le24(struct buffer *buffer, size_t value)
{
    put_le16(buffer, (uint16_t)value);
    put_u8(buffer, (uint8_t)(value >> 16));
}

void desfire_start_frame(struct desfire_request *request)
{
    request->starts_frame[request->answer.size] = true;
}

void desfire_select(struct desfire *desfire, struct desfire_application *application)
{
    desfire->selected = application;
    desfire->iso_file = NULL;
    desfire->is_authenticated = false;
    desfire->handshake.step = HANDSHAKE_NONE;
    desfire_drop_changes(&desfire->transaction);
}

bool desfire_is_at_card_level(const struct desfire *desfire)
{
    return desfire->selected == &desfire->content.picc;
}

bool desfire_holds_key(const struct desfire *desfire, unsigned number)
{
    return desfire->is_authenticated && desfire->key_number == number;
}

bool desfire_allows(const struct desfire *desfire, enum desfire_key_setting freedom)
{
    return desfire->selected->key_settings & freedom ||
           desfire_holds_key(desfire, DESFIRE_MASTER_KEY);
}

struct desfire_file *desfire_file_numbered(struct desfire *desfire, unsigned number)
{
    struct desfire_file *files = desfire->selected->files;
    return number < DESFIRE_MAX_FILES && files[number].exists ? &files[number] : NULL;
}

static bool applies_to(const struct desfire_file *file, enum desfire_code code)
{
    switch (code) {
    case DESFIRE_READ_DATA:
    case DESFIRE_WRITE_DATA:
        return file->type == DESFIRE_STANDARD_FILE || file->type == DESFIRE_BACKUP_FILE;
    case DESFIRE_READ_RECORDS:
    case DESFIRE_WRITE_RECORD:
    case DESFIRE_CLEAR_RECORDS:
        return desfire_is_record_file(file);
    default:
        return file->type == DESFIRE_VALUE_FILE;
    }
}

enum desfire_status desfire_check_access(const struct desfire *desfire,
                                         const struct desfire_file *file, enum desfire_code code,
                                         enum desfire_mode *mode)
{
    unsigned rights = desfire_rights_for((uint8_t)code);
    bool has_key = desfire->is_authenticated &&
                   desfire_grants(file->access_rights, rights, desfire->key_number);
    bool is_free = desfire_grants(file->access_rights, rights, DESFIRE_EVERYBODY) ||
                   (code == DESFIRE_GET_VALUE && file->value_options & DESFIRE_FREE_GET_VALUE);
    *mode = has_key ? desfire_mode_of(file->communication) : DESFIRE_PLAIN;
    bool is_possible =
        code == DESFIRE_CHANGE_FILE_SETTINGS || (applies_to(file, code) && !file->is_unknown);
    if (has_key || is_free)
        return is_possible ? DESFIRE_OK : DESFIRE_PERMISSION_DENIED;
    bool is_for_nobody = (file->access_rights & rights) == rights;
    return is_for_nobody ? DESFIRE_PERMISSION_DENIED : DESFIRE_AUTHENTICATION_ERROR;
}

struct desfire_transfer desfire_transfer_of(const struct desfire_request *request,
                                            enum desfire_mode mode)
{
    size_t taken = request->whole.size - request->parameters.rest.size;
    return (struct desfire_transfer){.mode = mode, .header = bytes_first(request->whole, taken)};
}

enum desfire_status desfire_receive(struct desfire *desfire, struct desfire_request *request,
                                    enum desfire_mode mode, size_t size, struct buffer *data)
{
    struct desfire_transfer transfer = desfire_transfer_of(request, mode);
    struct bytes received = request->parameters.rest;
    size_t expected = desfire->is_authenticated
                          ? desfire_protected_size(&desfire->session, transfer, size)
                          : size;
    bool may_continue =
        request->code == DESFIRE_WRITE_DATA || request->code == DESFIRE_WRITE_RECORD;
    if (received.size < expected && may_continue)
        return DESFIRE_MORE_FRAMES;
    if (received.size != expected || request->parameters.overrun)
        return DESFIRE_LENGTH_ERROR;

    request->is_unprotected = true;
    if (!desfire->is_authenticated)
        put_bytes(data, received);
    else if (!desfire_unprotect(&desfire->session, transfer, received, size, data))
        return DESFIRE_INTEGRITY_ERROR;
    return DESFIRE_OK;
}

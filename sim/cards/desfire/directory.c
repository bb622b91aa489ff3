// The commands that make, list, describe and remove the selected application's files.
#include "sim/cards/desfire/commands.h"
#include "sim/cards/desfire/rights.h"

enum {
    ALLOCATION_UNIT = 32,
    ISO_IDS_PER_FRAME = 27,
};

static enum desfire_status check_in_application(const struct desfire *desfire,
                                                enum desfire_key_setting freedom)
{
    if (desfire_is_at_card_level(desfire))
        return DESFIRE_PERMISSION_DENIED;
    return desfire_allows(desfire, freedom) ? DESFIRE_OK : DESFIRE_AUTHENTICATION_ERROR;
}

static enum desfire_file_type type_made_by(enum desfire_code code)
{
    switch (code) {
    case DESFIRE_CREATE_STANDARD_FILE:
        return DESFIRE_STANDARD_FILE;
    case DESFIRE_CREATE_BACKUP_FILE:
        return DESFIRE_BACKUP_FILE;
    case DESFIRE_CREATE_VALUE_FILE:
        return DESFIRE_VALUE_FILE;
    case DESFIRE_CREATE_LINEAR_FILE:
        return DESFIRE_LINEAR_FILE;
    default:
        return DESFIRE_CYCLIC_FILE;
    }
}

static void take_protection(struct cursor *parameters, struct desfire_file *file)
{
    file->communication = take_u8(parameters);
    file->access_rights = take_le16(parameters);
}

static enum desfire_status take_file(const struct desfire_application *application,
                                     struct cursor *parameters, struct desfire_file *file)
{
    if (desfire_has_iso_id(application, file))
        file->iso_id = take_le16(parameters);
    take_protection(parameters, file);
    if (file->type == DESFIRE_VALUE_FILE) {
        file->lower_limit = (int32_t)take_le32(parameters);
        file->upper_limit = (int32_t)take_le32(parameters);
        file->value = (int32_t)take_le32(parameters);
        file->value_options = take_u8(parameters);
    } else {
        file->size = take_le24(parameters);
    }
    if (desfire_is_record_file(file))
        file->max_records = take_le24(parameters);
    if (!cursor_finished(parameters))
        return DESFIRE_LENGTH_ERROR;
    return desfire_file_is_sound(file) ? DESFIRE_OK : DESFIRE_PARAMETER_ERROR;
}

static uint64_t memory_cost(const struct desfire_file *file)
{
    uint64_t units = MAX(1, (desfire_file_extent(file) + ALLOCATION_UNIT - 1) / ALLOCATION_UNIT);
    return units * ALLOCATION_UNIT * (file->type == DESFIRE_BACKUP_FILE ? 2 : 1);
}

enum desfire_status desfire_create_file(struct desfire *desfire, struct desfire_request *request)
{
    struct desfire_application *application = desfire->selected;
    struct desfire_file file = {.exists = true, .type = type_made_by(request->code)};
    unsigned number = take_u8(&request->parameters);
    enum desfire_status status = check_in_application(desfire, DESFIRE_FREE_CREATION);
    if (status == DESFIRE_OK)
        status = take_file(application, &request->parameters, &file);
    if (status != DESFIRE_OK)
        return status;
    if (number >= DESFIRE_MAX_FILES)
        return DESFIRE_PARAMETER_ERROR;
    if (application->files[number].exists ||
        (desfire_has_iso_id(application, &file) &&
         desfire_find_iso_file(application, file.iso_id) != NULL))
        return DESFIRE_DUPLICATE;
    if (memory_cost(&file) > desfire->content.free_memory ||
        !desfire_place_file(&desfire->content, &file))
        return DESFIRE_OUT_OF_MEMORY;
    desfire->content.free_memory -= (size_t)memory_cost(&file);
    application->files[number] = file;
    return DESFIRE_OK;
}

enum desfire_status desfire_delete_file(struct desfire *desfire, struct desfire_request *request)
{
    unsigned number = take_u8(&request->parameters);
    struct desfire_file *file = desfire_file_numbered(desfire, number);
    enum desfire_status status = check_in_application(desfire, DESFIRE_FREE_CREATION);
    if (status != DESFIRE_OK)
        return status;
    if (file == NULL)
        return DESFIRE_NO_SUCH_FILE;
    file->exists = false;
    desfire->transaction.changes[number] = (struct desfire_change){0};
    desfire->iso_file = NULL;
    return DESFIRE_OK;
}

enum desfire_status desfire_get_file_ids(struct desfire *desfire, struct desfire_request *request)
{
    for (unsigned number = 0; number < DESFIRE_MAX_FILES; number++)
        if (desfire->selected->files[number].exists)
            put_u8(&request->answer, (uint8_t)number);
    return check_in_application(desfire, DESFIRE_FREE_LISTING);
}

enum desfire_status desfire_get_iso_file_ids(struct desfire *desfire,
                                             struct desfire_request *request)
{
    size_t count = 0;
    for (unsigned number = 0; number < DESFIRE_MAX_FILES; number++) {
        const struct desfire_file *file = &desfire->selected->files[number];
        if (!file->exists || !desfire_has_iso_id(desfire->selected, file))
            continue;
        if (count++ == ISO_IDS_PER_FRAME)
            desfire_start_frame(request);
        put_le16(&request->answer, file->iso_id);
    }
    return check_in_application(desfire, DESFIRE_FREE_LISTING);
}

enum desfire_status desfire_get_file_settings(struct desfire *desfire,
                                              struct desfire_request *request)
{
    const struct desfire_file *file = desfire_file_numbered(desfire, take_u8(&request->parameters));
    enum desfire_status status = check_in_application(desfire, DESFIRE_FREE_LISTING);
    if (status != DESFIRE_OK)
        return status;
    if (file == NULL)
        return DESFIRE_NO_SUCH_FILE;

    struct buffer *out = &request->answer;
    put_bytes(out, BYTES((uint8_t)file->type, file->communication));
    put_le16(out, file->access_rights);
    if (file->type == DESFIRE_VALUE_FILE) {
        put_le32(out, (uint32_t)file->lower_limit);
        put_le32(out, (uint32_t)file->upper_limit);
        put_le32(out, (uint32_t)file->limited_credit);
        put_u8(out, file->value_options);
    } else {
        put_le24(out, file->size);
    }
    if (desfire_is_record_file(file)) {
        put_le24(out, file->max_records);
        put_le24(out, file->record_count);
    }
    return DESFIRE_OK;
}

// The new settings are enciphered, whatever the file's own mode, unless everybody may change them.
enum desfire_status desfire_change_file_settings(struct desfire *desfire,
                                                 struct desfire_request *request)
{
    struct desfire_file *file = desfire_file_numbered(desfire, take_u8(&request->parameters));
    if (file == NULL)
        return DESFIRE_NO_SUCH_FILE;
    enum desfire_mode mode;
    enum desfire_status status = desfire_check_access(desfire, file, request->code, &mode);
    if (status != DESFIRE_OK)
        return status;

    bool is_free = desfire_grants(file->access_rights, DESFIRE_RIGHT_CHANGE, DESFIRE_EVERYBODY);
    struct buffer settings = LOCAL_BUFFER(3);
    status = desfire_receive(desfire, request, is_free ? DESFIRE_PLAIN : DESFIRE_ENCIPHERED,
                             settings.capacity, &settings);
    if (status != DESFIRE_OK)
        return status;
    struct desfire_file changed = *file;
    struct cursor cursor = cursor_on(buffer_bytes(&settings));
    take_protection(&cursor, &changed);
    if (!desfire_file_is_sound(&changed))
        return DESFIRE_PARAMETER_ERROR;
    *file = changed;
    return DESFIRE_OK;
}

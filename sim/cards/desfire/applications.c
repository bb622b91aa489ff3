// The commands that make, list, select and remove applications.
#include <string.h>

#include "sim/cards/desfire/commands.h"

enum {
    IDS_PER_FRAME = 19
};

static enum desfire_status check_card_level(const struct desfire *desfire,
                                            enum desfire_key_setting freedom)
{
    if (!desfire_is_at_card_level(desfire))
        return DESFIRE_PERMISSION_DENIED;
    return desfire_allows(desfire, freedom) ? DESFIRE_OK : DESFIRE_AUTHENTICATION_ERROR;
}

static enum desfire_status take_application(struct cursor *parameters,
                                            struct desfire_application *application)
{
    application->id = take_le24(parameters);
    application->key_settings = take_u8(parameters);
    uint8_t keys = take_u8(parameters);
    application->key_count = keys & DESFIRE_KEY_COUNT_BITS;
    application->cipher = keys & DESFIRE_CIPHER_BITS;
    application->has_iso_file_ids = keys & DESFIRE_HAS_ISO_FILE_IDS;
    application->has_iso_id = parameters->rest.size > 0;
    if (application->has_iso_id)
        application->iso_id = take_le16(parameters);

    struct buffer name = buffer_on(application->name, sizeof application->name);
    put_bytes(&name, parameters->rest);
    application->name_size = name.size;
    if (parameters->overrun || name.overrun)
        return DESFIRE_LENGTH_ERROR;
    bool is_valid = application->id != 0 && application->key_count <= DESFIRE_MAX_KEYS &&
                    (keys & DESFIRE_CIPHER_BITS) != DESFIRE_CIPHER_BITS;
    return is_valid ? DESFIRE_OK : DESFIRE_PARAMETER_ERROR;
}

static bool clash(const struct desfire_application *left, const struct desfire_application *right)
{
    return left->id == right->id ||
           (left->has_iso_id && right->has_iso_id && left->iso_id == right->iso_id) ||
           (left->name_size > 0 && bytes_equal(bytes_of(left->name, left->name_size),
                                               bytes_of(right->name, right->name_size)));
}

enum desfire_status desfire_create_application(struct desfire *desfire,
                                               struct desfire_request *request)
{
    struct desfire_content *content = &desfire->content;
    struct desfire_application application = {0};
    enum desfire_status status = check_card_level(desfire, DESFIRE_FREE_CREATION);
    if (status == DESFIRE_OK)
        status = take_application(&request->parameters, &application);
    if (status != DESFIRE_OK)
        return status;
    for (size_t i = 0; i < content->application_count; i++)
        if (clash(&application, &content->applications[i]))
            return DESFIRE_DUPLICATE;
    if (content->application_count == DESFIRE_MAX_APPLICATIONS)
        return DESFIRE_COUNT_ERROR;

    for (size_t i = 0; i < application.key_count; i++)
        application.keys[i] = content->default_key;
    content->applications[content->application_count++] = application;
    return DESFIRE_OK;
}

// Where anybody may create applications, an application's own master key may delete it too.
enum desfire_status desfire_delete_application(struct desfire *desfire,
                                               struct desfire_request *request)
{
    struct desfire_content *content = &desfire->content;
    struct desfire_application *application =
        desfire_find_application(content, take_le24(&request->parameters));
    bool deletes_itself =
        application == desfire->selected && content->picc.key_settings & DESFIRE_FREE_CREATION;
    if (!desfire_holds_key(desfire, DESFIRE_MASTER_KEY) ||
        !(desfire_is_at_card_level(desfire) || deletes_itself))
        return DESFIRE_AUTHENTICATION_ERROR;
    if (application == NULL)
        return DESFIRE_NO_SUCH_APPLICATION;
    if (application == &content->picc)
        return DESFIRE_PARAMETER_ERROR;

    const struct desfire_application *last = &content->applications[--content->application_count];
    memmove(application, application + 1, (size_t)(last - application) * sizeof *application);
    request->returns_to_card_level = deletes_itself;
    return DESFIRE_OK;
}

enum desfire_status desfire_select_application(struct desfire *desfire,
                                               struct desfire_request *request)
{
    struct desfire_application *application =
        desfire_find_application(&desfire->content, take_le24(&request->parameters));
    desfire_select(desfire, application != NULL ? application : &desfire->content.picc);
    return application != NULL ? DESFIRE_OK : DESFIRE_NO_SUCH_APPLICATION;
}

enum desfire_status desfire_get_application_ids(struct desfire *desfire,
                                                struct desfire_request *request)
{
    for (size_t i = 0; i < desfire->content.application_count; i++) {
        if (i == IDS_PER_FRAME)
            desfire_start_frame(request);
        put_le24(&request->answer, desfire->content.applications[i].id);
    }
    return check_card_level(desfire, DESFIRE_FREE_LISTING);
}

// Each has a frame of its own, since nothing else tells where a name ends.
enum desfire_status desfire_get_df_names(struct desfire *desfire, struct desfire_request *request)
{
    for (size_t i = 0; i < desfire->content.application_count; i++) {
        const struct desfire_application *application = &desfire->content.applications[i];
        if (!application->has_iso_id)
            continue;
        desfire_start_frame(request);
        put_le24(&request->answer, application->id);
        put_le16(&request->answer, application->iso_id);
        put_bytes(&request->answer, bytes_of(application->name, application->name_size));
    }
    return check_card_level(desfire, DESFIRE_FREE_LISTING);
}

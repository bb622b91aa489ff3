#include "sim/cards/desfire/native.h"

#include <string.h>

#include "sim/cards/desfire/commands.h"

enum {
    VARIES = -1
};

static const struct {
    desfire_command *run;
    int parameters_size;
} commands[256] = {
    [DESFIRE_AUTHENTICATE_LEGACY] = {desfire_authenticate, VARIES},
    [DESFIRE_AUTHENTICATE_ISO] = {desfire_authenticate, VARIES},
    [DESFIRE_AUTHENTICATE_AES] = {desfire_authenticate, VARIES},
    [DESFIRE_CHANGE_KEY_SETTINGS] = {desfire_change_key_settings, VARIES},
    [DESFIRE_GET_KEY_SETTINGS] = {desfire_get_key_settings, 0},
    [DESFIRE_CHANGE_KEY] = {desfire_change_key, VARIES},
    [DESFIRE_GET_KEY_VERSION] = {desfire_get_key_version, 1},

    [DESFIRE_GET_VERSION] = {desfire_get_version, 0},
    [DESFIRE_GET_CARD_UID] = {desfire_get_card_uid, 0},
    [DESFIRE_FREE_MEMORY] = {desfire_get_free_memory, 0},
    [DESFIRE_FORMAT] = {desfire_format, 0},
    [DESFIRE_SET_CONFIGURATION] = {desfire_set_configuration, VARIES},

    [DESFIRE_CREATE_APPLICATION] = {desfire_create_application, VARIES},
    [DESFIRE_DELETE_APPLICATION] = {desfire_delete_application, 3},
    [DESFIRE_GET_APPLICATION_IDS] = {desfire_get_application_ids, 0},
    [DESFIRE_GET_DF_NAMES] = {desfire_get_df_names, 0},
    [DESFIRE_SELECT_APPLICATION] = {desfire_select_application, 3},

    [DESFIRE_GET_FILE_IDS] = {desfire_get_file_ids, 0},
    [DESFIRE_GET_ISO_FILE_IDS] = {desfire_get_iso_file_ids, 0},
    [DESFIRE_GET_FILE_SETTINGS] = {desfire_get_file_settings, 1},
    [DESFIRE_CHANGE_FILE_SETTINGS] = {desfire_change_file_settings, VARIES},
    [DESFIRE_CREATE_STANDARD_FILE] = {desfire_create_file, VARIES},
    [DESFIRE_CREATE_BACKUP_FILE] = {desfire_create_file, VARIES},
    [DESFIRE_CREATE_VALUE_FILE] = {desfire_create_file, VARIES},
    [DESFIRE_CREATE_LINEAR_FILE] = {desfire_create_file, VARIES},
    [DESFIRE_CREATE_CYCLIC_FILE] = {desfire_create_file, VARIES},
    [DESFIRE_DELETE_FILE] = {desfire_delete_file, 1},

    [DESFIRE_READ_DATA] = {desfire_read_data, 7},
    [DESFIRE_WRITE_DATA] = {desfire_write_data, VARIES},
    [DESFIRE_GET_VALUE] = {desfire_get_value, 1},
    [DESFIRE_CREDIT] = {desfire_change_value, VARIES},
    [DESFIRE_DEBIT] = {desfire_change_value, VARIES},
    [DESFIRE_LIMITED_CREDIT] = {desfire_change_value, VARIES},
    [DESFIRE_READ_RECORDS] = {desfire_read_records, 7},
    [DESFIRE_WRITE_RECORD] = {desfire_write_data, VARIES},
    [DESFIRE_CLEAR_RECORDS] = {desfire_clear_records, 1},
    [DESFIRE_COMMIT] = {desfire_end_transaction, 0},
    [DESFIRE_ABORT] = {desfire_end_transaction, 0},
};

static enum desfire_status send_frame(struct desfire_frames *frames, struct buffer *out)
{
    size_t size = 0;
    while (frames->sent + size < frames->size && size < DESFIRE_MAX_FRAME_DATA &&
           (size == 0 || !frames->starts_frame[frames->sent + size]))
        size++;
    put_bytes(out, bytes_of(frames->message + frames->sent, size));
    frames->sent += size;
    frames->direction = frames->sent < frames->size ? FRAMES_LEAVING : FRAMES_NONE;
    return frames->direction == FRAMES_LEAVING ? DESFIRE_MORE_FRAMES : DESFIRE_OK;
}

// The answer that completes an authentication is not yet part of its session.
static void prepare_answer(struct desfire *desfire, struct desfire_request *request,
                           bool was_authenticated)
{
    struct desfire_frames *frames = &desfire->frames;
    struct buffer message = buffer_on(frames->message, sizeof frames->message);
    if (was_authenticated && desfire->is_authenticated) {
        struct buffer nothing = LOCAL_BUFFER(1);
        if (!request->is_unprotected)
            desfire_unprotect(&desfire->session,
                              (struct desfire_transfer){.header = request->whole}, NO_BYTES, 0,
                              &nothing);
        desfire_protect(&desfire->session, request->answer_transfer, buffer_bytes(&request->answer),
                        &message);
    } else {
        put_bytes(&message, buffer_bytes(&request->answer));
    }
    frames->size = message.size;
    frames->sent = 0;
}

static enum desfire_status run_command(struct desfire *desfire, bool is_continued,
                                       struct buffer *out)
{
    struct desfire_frames *frames = &desfire->frames;
    struct bytes whole = bytes_of(frames->message, frames->size);
    struct desfire_request request = {
        .code = whole.data[0],
        .whole = whole,
        .parameters = cursor_on(bytes_after(whole, 1)),
        .is_continued = is_continued,
        .answer = LOCAL_BUFFER(DESFIRE_MAX_MEMORY),
        .starts_frame = frames->starts_frame,
    };
    int expected_size = commands[request.code].parameters_size;
    if (commands[request.code].run == NULL)
        return DESFIRE_ILLEGAL_COMMAND;
    if (expected_size != VARIES && request.parameters.rest.size != (size_t)expected_size)
        return DESFIRE_LENGTH_ERROR;

    bool was_authenticated = desfire->is_authenticated;
    memset(frames->starts_frame, 0, sizeof frames->starts_frame);
    enum desfire_status status = commands[request.code].run(desfire, &request);
    if (status == DESFIRE_MORE_FRAMES) {
        frames->direction = FRAMES_COMING;
        put_bytes(out, buffer_bytes(&request.answer));
    }
    if (status != DESFIRE_OK)
        return status;
    prepare_answer(desfire, &request, was_authenticated);
    if (request.returns_to_card_level)
        desfire_select(desfire, &desfire->content.picc);
    return send_frame(frames, out);
}

static enum desfire_status add_frame(struct desfire *desfire, uint8_t code, struct bytes parameters,
                                     struct buffer *out)
{
    struct desfire_frames *frames = &desfire->frames;
    bool is_continued = code == DESFIRE_NEXT_FRAME;
    if (frames->direction == FRAMES_NONE && is_continued)
        return DESFIRE_ILLEGAL_COMMAND;
    if (frames->direction != FRAMES_NONE && !is_continued)
        return DESFIRE_COMMAND_ABORTED;
    if (frames->direction == FRAMES_LEAVING)
        return parameters.size == 0 ? send_frame(frames, out) : DESFIRE_LENGTH_ERROR;

    struct buffer command = buffer_on(frames->message, sizeof frames->message);
    if (is_continued)
        command.size = frames->size;
    else
        put_u8(&command, code);
    put_bytes(&command, parameters);
    frames->size = command.size;
    return command.overrun ? DESFIRE_LENGTH_ERROR : run_command(desfire, is_continued, out);
}

// As libfreefare's tests show, an error drops the transaction, and any but a legacy authentication.
enum desfire_status desfire_take_frame(struct desfire *desfire, uint8_t code,
                                       struct bytes parameters, struct buffer *out)
{
    enum desfire_status status = add_frame(desfire, code, parameters, out);
    if (status != DESFIRE_OK && status != DESFIRE_MORE_FRAMES) {
        desfire->frames.direction = FRAMES_NONE;
        desfire->is_authenticated &= desfire_is_legacy(&desfire->session);
        desfire_drop_changes(&desfire->transaction);
    }
    return status;
}

// The commands on what files hold: data, values and records.
#include "sim/cards/desfire/commands.h"

// The file that a command names, once it is known that the command may be used on it.
struct target {
    struct desfire_file *file;
    struct desfire_change *change;
    enum desfire_mode mode;
};

static enum desfire_status take_target(struct desfire *desfire, struct desfire_request *request,
                                       struct target *target)
{
    unsigned number = take_u8(&request->parameters);
    if (request->parameters.overrun)
        return DESFIRE_LENGTH_ERROR;
    target->file = desfire_file_numbered(desfire, number);
    if (target->file == NULL)
        return DESFIRE_NO_SUCH_FILE;
    target->change = &desfire->transaction.changes[number];
    return desfire_check_access(desfire, target->file, request->code, &target->mode);
}

static void answer_with(struct desfire *desfire, struct desfire_request *request,
                        const struct target *target, size_t offset, size_t size)
{
    put_bytes(&request->answer,
              bytes_of(desfire->content.memory + target->file->start + offset, size));
    request->answer_transfer.mode = target->mode;
}

// A size of 0 asks for all that follows the offset.
enum desfire_status desfire_read_data(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    enum desfire_status status = take_target(desfire, request, &target);
    if (status != DESFIRE_OK)
        return status;
    size_t offset = take_le24(&request->parameters);
    size_t size = take_le24(&request->parameters);
    if (offset >= target.file->size || size > target.file->size - offset)
        return DESFIRE_BOUNDARY_ERROR;
    request->answer_transfer.is_open_ended = size == 0;
    answer_with(desfire, request, &target, offset, size > 0 ? size : target.file->size - offset);
    return DESFIRE_OK;
}

// The offset counts back from the newest record, and the oldest that is asked for comes first.
enum desfire_status desfire_read_records(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    enum desfire_status status = take_target(desfire, request, &target);
    if (status != DESFIRE_OK)
        return status;
    const struct desfire_file *file = target.file;
    size_t skipped = take_le24(&request->parameters);
    size_t count = take_le24(&request->parameters);
    if (skipped >= file->record_count || count > file->record_count - skipped)
        return DESFIRE_BOUNDARY_ERROR;
    size_t end = file->record_count - skipped;
    size_t first = count > 0 ? end - count : 0;
    request->answer_transfer.is_open_ended = count == 0;
    answer_with(desfire, request, &target, first * file->size, (end - first) * file->size);
    return DESFIRE_OK;
}

// WriteRecord too: all its uses in one transaction fill the same new record.
enum desfire_status desfire_write_data(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    enum desfire_status status = take_target(desfire, request, &target);
    if (status != DESFIRE_OK)
        return status;
    size_t offset = take_le24(&request->parameters);
    size_t size = take_le24(&request->parameters);
    if (request->parameters.overrun || size == 0)
        return DESFIRE_LENGTH_ERROR;
    if (target.change->clears_records)
        return DESFIRE_PERMISSION_DENIED;
    if (!desfire_has_room(target.file, offset, size))
        return DESFIRE_BOUNDARY_ERROR;

    struct buffer data = LOCAL_BUFFER(DESFIRE_MAX_MEMORY);
    status = desfire_receive(desfire, request, target.mode, size, &data);
    if (status == DESFIRE_OK)
        desfire_write(&desfire->transaction, &desfire->content, desfire->selected, target.file,
                      offset, buffer_bytes(&data));
    return status;
}

enum desfire_status desfire_clear_records(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    enum desfire_status status = take_target(desfire, request, &target);
    if (status == DESFIRE_OK)
        *target.change = (struct desfire_change){.is_pending = true, .clears_records = true};
    return status;
}

enum desfire_status desfire_get_value(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    enum desfire_status status = take_target(desfire, request, &target);
    if (status != DESFIRE_OK)
        return status;
    put_le32(&request->answer, (uint32_t)target.file->value);
    request->answer_transfer.mode = target.mode;
    return DESFIRE_OK;
}

// An error drops the whole transaction, so a change that goes too far need not be undone.
static enum desfire_status add_amount(const struct target *target, enum desfire_code code,
                                      int32_t amount)
{
    const struct desfire_file *file = target->file;
    struct desfire_change *change = target->change;
    if (amount < 0)
        return DESFIRE_PARAMETER_ERROR;
    if (code == DESFIRE_LIMITED_CREDIT) {
        if (!(file->value_options & DESFIRE_LIMITED_CREDIT_ENABLED) || change->used_limited_credit)
            return DESFIRE_PERMISSION_DENIED;
        if (amount > file->limited_credit)
            return DESFIRE_BOUNDARY_ERROR;
        change->used_limited_credit = true;
    }
    *(code == DESFIRE_DEBIT ? &change->debited : &change->credited) += amount;
    change->is_pending = true;
    int64_t value = file->value + change->credited - change->debited;
    return file->lower_limit <= value && value <= file->upper_limit ? DESFIRE_OK
                                                                    : DESFIRE_BOUNDARY_ERROR;
}

enum desfire_status desfire_change_value(struct desfire *desfire, struct desfire_request *request)
{
    struct target target;
    struct buffer amount = LOCAL_BUFFER(4);
    enum desfire_status status = take_target(desfire, request, &target);
    if (status == DESFIRE_OK)
        status = desfire_receive(desfire, request, target.mode, amount.capacity, &amount);
    if (status != DESFIRE_OK)
        return status;
    struct cursor cursor = cursor_on(buffer_bytes(&amount));
    return add_amount(&target, request->code, (int32_t)take_le32(&cursor));
}

enum desfire_status desfire_end_transaction(struct desfire *desfire,
                                            struct desfire_request *request)
{
    if (!desfire_has_changes(&desfire->transaction))
        return DESFIRE_NO_CHANGES;
    if (request->code == DESFIRE_COMMIT)
        desfire_commit_changes(&desfire->transaction, &desfire->content, desfire->selected);
    else
        desfire_drop_changes(&desfire->transaction);
    return DESFIRE_OK;
}

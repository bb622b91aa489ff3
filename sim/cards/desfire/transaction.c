#include "sim/cards/desfire/transaction.h"

#include <string.h>

bool desfire_has_changes(const struct desfire_transaction *transaction)
{
    for (size_t i = 0; i < DESFIRE_MAX_FILES; i++)
        if (transaction->changes[i].is_pending)
            return true;
    return false;
}

void desfire_drop_changes(struct desfire_transaction *transaction)
{
    memset(transaction->changes, 0, sizeof transaction->changes);
}

// A limited credit can give back, once, what the last transaction with debits took.
static void commit_value(struct desfire_file *file, const struct desfire_change *change)
{
    file->value = (int32_t)(file->value + change->credited - change->debited);
    if (change->debited > 0)
        file->limited_credit = change->debited < INT32_MAX ? (int32_t)change->debited : INT32_MAX;
    else if (change->used_limited_credit)
        file->limited_credit = 0;
}

// A cyclic file keeps one of its records spare, for the one that is being written.
static void commit_record(struct desfire_file *file, uint8_t *records, const uint8_t *record)
{
    if (file->type == DESFIRE_CYCLIC_FILE && file->record_count == file->max_records - 1) {
        file->record_count--;
        memmove(records, records + file->size, file->record_count * file->size);
    }
    memcpy(records + file->record_count++ * file->size, record, file->size);
}

void desfire_commit_changes(struct desfire_transaction *transaction,
                            struct desfire_content *content,
                            struct desfire_application *application)
{
    for (size_t i = 0; i < DESFIRE_MAX_FILES; i++) {
        const struct desfire_change *change = &transaction->changes[i];
        struct desfire_file *file = &application->files[i];
        if (!change->is_pending)
            continue;
        if (file->type == DESFIRE_VALUE_FILE)
            commit_value(file, change);
        else if (file->type == DESFIRE_BACKUP_FILE)
            memcpy(content->memory + file->start, transaction->mirror + file->start, file->size);
        else if (change->clears_records)
            file->record_count = 0;
        else
            commit_record(file, content->memory + file->start, transaction->mirror + file->start);
    }
    desfire_drop_changes(transaction);
}

void desfire_write(struct desfire_transaction *transaction, struct desfire_content *content,
                   struct desfire_application *application, struct desfire_file *file,
                   size_t offset, struct bytes data)
{
    struct desfire_change *change = &transaction->changes[file - application->files];
    uint8_t *target = content->memory + file->start;
    if (file->type != DESFIRE_STANDARD_FILE) {
        uint8_t *mirror = transaction->mirror + file->start;
        if (!change->is_pending && file->type == DESFIRE_BACKUP_FILE)
            memcpy(mirror, target, file->size);
        else if (!change->is_pending)
            memset(mirror, 0, file->size);
        change->is_pending = true;
        target = mirror;
    }
    memcpy(target + offset, data.data, data.size);
}

bool desfire_has_room(const struct desfire_file *file, size_t offset, size_t size)
{
    bool is_full = file->type == DESFIRE_LINEAR_FILE && file->record_count == file->max_records;
    return !is_full && offset + size <= file->size;
}

#include "cardfile/desfire.h"

#include <string.h>

size_t desfire_key_size(enum desfire_cipher cipher)
{
    return cipher == DESFIRE_3K3DES ? 24 : 16;
}

bool desfire_is_record_file(const struct desfire_file *file)
{
    return file->type == DESFIRE_LINEAR_FILE || file->type == DESFIRE_CYCLIC_FILE;
}

uint64_t desfire_file_extent(const struct desfire_file *file)
{
    return (uint64_t)file->size * (desfire_is_record_file(file) ? file->max_records : 1);
}

bool desfire_file_is_sound(const struct desfire_file *file)
{
    size_t spare_records = file->type == DESFIRE_CYCLIC_FILE;
    if (file->communication > 0x03 || file->type > DESFIRE_CYCLIC_FILE)
        return false;
    if (file->is_unknown)
        return true;
    if (file->type == DESFIRE_VALUE_FILE)
        return file->lower_limit <= file->value && file->value <= file->upper_limit;
    return file->size > 0 && (!desfire_is_record_file(file) ||
                              (file->max_records > spare_records &&
                               file->record_count <= file->max_records - spare_records));
}

bool desfire_has_iso_id(const struct desfire_application *application,
                        const struct desfire_file *file)
{
    return application->has_iso_file_ids && file->type != DESFIRE_VALUE_FILE;
}

struct desfire_file *desfire_find_iso_file(struct desfire_application *application, uint16_t id)
{
    for (size_t i = 0; i < DESFIRE_MAX_FILES; i++) {
        struct desfire_file *file = &application->files[i];
        if (file->exists && desfire_has_iso_id(application, file) && file->iso_id == id)
            return file;
    }
    return NULL;
}

struct desfire_application *desfire_find_application(struct desfire_content *content, uint32_t id)
{
    for (size_t i = 0; i < content->application_count; i++)
        if (content->applications[i].id == id)
            return &content->applications[i];
    return id == 0 ? &content->picc : NULL;
}

bool desfire_place_file(struct desfire_content *content, struct desfire_file *file)
{
    if (desfire_file_extent(file) > sizeof content->memory - content->memory_used)
        return false;
    file->start = content->memory_used;
    content->memory_used += (size_t)desfire_file_extent(file);
    return true;
}

void desfire_erase(struct desfire_content *content)
{
    // The storage byte is twice the power of two: 16, 18 and 1A are 2, 4 and 8 KB.
    unsigned power = content->version[DESFIRE_STORAGE_OFFSET] / 2;
    content->free_memory = power < 13 ? 1U << power : DESFIRE_MAX_MEMORY;
    content->application_count = 0;
    content->memory_used = 0;
    memset(content->memory, 0, sizeof content->memory);
}

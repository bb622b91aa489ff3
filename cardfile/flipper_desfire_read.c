#include "cardfile/flipper_desfire.h"

enum {
    MAX_24_BITS = 0xFFFFFF,
};

// The fields whose names start alike. After the first failure, all that is taken is zeros.
struct group {
    const struct fields *fields;
    const char *prefix;
    bool *is_sound;
};

static const struct line *find(struct group group, const char *name)
{
    g_autofree char *key = g_strconcat(group.prefix, name, NULL);
    return fields_find(group.fields, key);
}

static void refuse(struct group group, const char *name, const char *problem)
{
    const struct line *line = find(group, name);
    if (*group.is_sound)
        source_fail(group.fields->source, line != NULL ? line->number : 0, "%s %s", group.prefix,
                    problem);
    *group.is_sound = false;
}

// Returns the size, which is 0 for a missing field.
static size_t take_hex(struct group group, const char *name, size_t least, uint8_t *out,
                       size_t most)
{
    g_autofree char *key = g_strconcat(group.prefix, name, NULL);
    struct buffer buffer = buffer_on(out, most);
    *group.is_sound = *group.is_sound && fields_take_hex(group.fields, key, least, &buffer);
    return buffer.size;
}

static void need(struct group group, const char *name)
{
    g_autofree char *key = g_strconcat(group.prefix, name, NULL);
    *group.is_sound = *group.is_sound && fields_need(group.fields, key) != NULL;
}

// Of up to four bytes, least significant first.
static uint32_t take_little_endian(struct group group, const char *name, size_t size)
{
    uint8_t bytes[4] = {0};
    take_hex(group, name, size, bytes, size);
    struct cursor cursor = cursor_on(bytes_of(bytes, sizeof bytes));
    return take_le32(&cursor);
}

static unsigned need_number(struct group group, const char *name, unsigned maximum)
{
    g_autofree char *key = g_strconcat(group.prefix, name, NULL);
    unsigned number = 0;
    *group.is_sound = *group.is_sound && fields_need_number(group.fields, key, maximum, &number);
    return number;
}

static bool is_true(struct group group, const char *name)
{
    const struct line *line = find(group, name);
    return line != NULL && g_ascii_strcasecmp(line->text, "true") == 0;
}

// A Flipper leaves out the settings that the card would not tell.
static void read_keys(struct group group, struct desfire_application *application)
{
    application->key_settings = (uint8_t)(take_little_endian(group, " Change Key ID", 1) << 4);
    for (const struct flipper_key_setting *row = flipper_key_settings; row->name != NULL; row++)
        if (is_true(group, row->name))
            application->key_settings |= (uint8_t)row->bit;
    unsigned flags = take_little_endian(group, " Flags", 1) << 4;
    unsigned count = take_little_endian(group, " Max Keys", 1);
    if ((flags & DESFIRE_CIPHER_BITS) == DESFIRE_CIPHER_BITS)
        refuse(group, " Flags", "has flags that name no cipher");
    if (count > DESFIRE_MAX_KEYS)
        refuse(group, " Max Keys", "has more than 14 keys");
    application->cipher = flags & DESFIRE_CIPHER_BITS;
    application->has_iso_file_ids = flags & DESFIRE_HAS_ISO_FILE_IDS;
    application->key_count = MIN(count, DESFIRE_MAX_KEYS);

    size_t size = desfire_key_size(application->cipher);
    for (unsigned i = 0; i < application->key_count; i++) {
        struct desfire_key *key = &application->keys[i];
        g_autofree char *name = g_strdup_printf(" Key %u", i);
        g_autofree char *version_name = g_strconcat(name, " Version", NULL);
        key->version = (uint8_t)take_little_endian(group, version_name, 1);
        key->is_unknown = take_hex(group, name, size, key->value, size) == 0;
    }
}

// A Flipper prints a negative number as the unsigned number with the same bits.
static void read_value(struct group group, struct desfire_file *file)
{
    file->upper_limit = (int32_t)need_number(group, " Hi Limit", G_MAXUINT32);
    file->lower_limit = (int32_t)need_number(group, " Lo Limit", G_MAXUINT32);
    file->limited_credit = (int32_t)need_number(group, " Limited Credit Value", G_MAXUINT32);
    file->value_options =
        (is_true(group, " Limited Credit Enabled") ? DESFIRE_LIMITED_CREDIT_ENABLED : 0) |
        (is_true(group, " Free Get Value") ? DESFIRE_FREE_GET_VALUE : 0);
    file->value = (int32_t)take_little_endian(group, "", 4);
    file->is_unknown = find(group, "") == NULL;
}

static void read_data(struct group group, struct desfire_content *content,
                      struct desfire_file *file)
{
    bool has_records = desfire_is_record_file(file);
    file->size = need_number(group, " Size", MAX_24_BITS);
    if (has_records) {
        file->max_records = need_number(group, " Max", MAX_24_BITS);
        file->record_count = need_number(group, " Cur", (unsigned)file->max_records);
    }
    file->is_unknown = find(group, "") == NULL && !(has_records && file->record_count == 0);
    if (file->is_unknown)
        return;
    if (!desfire_place_file(content, file)) {
        refuse(group, " Size", "does not fit into the 8 KB of the largest DESFire EV1");
        return;
    }
    size_t size = file->size * (has_records ? file->record_count : 1);
    take_hex(group, "", size, content->memory + file->start, size);
}

static void read_file(struct group group, struct desfire_content *content,
                      struct desfire_file *file)
{
    need(group, " Type");
    need(group, " Communication Settings");
    need(group, " Access Rights");
    *file = (struct desfire_file){.exists = true, .type = take_little_endian(group, " Type", 1)};
    file->communication = (uint8_t)take_little_endian(group, " Communication Settings", 1);
    file->access_rights = (uint16_t)take_little_endian(group, " Access Rights", 2);
    file->iso_id = GUINT16_SWAP_LE_BE(take_little_endian(group, " ISO ID", 2));
    if (file->type > DESFIRE_CYCLIC_FILE)
        refuse(group, " Type", "is of a type that a DESFire EV1 does not have");
    else if (file->type == DESFIRE_VALUE_FILE)
        read_value(group, file);
    else
        read_data(group, content, file);
    if (!desfire_file_is_sound(file))
        refuse(group, " Type", "has settings that no DESFire would accept");
}

static void read_application(struct group group, struct desfire_content *content,
                             struct desfire_application *application)
{
    read_keys(group, application);
    application->has_iso_id = find(group, " ISO ID") != NULL;
    application->iso_id = GUINT16_SWAP_LE_BE(take_little_endian(group, " ISO ID", 2));
    application->name_size =
        take_hex(group, " DF Name", 1, application->name, sizeof application->name);

    uint8_t numbers[DESFIRE_MAX_FILES];
    size_t count = take_hex(group, " File IDs", 0, numbers, sizeof numbers);
    for (size_t i = 0; i < count && *group.is_sound; i++) {
        g_autofree char *prefix = g_strdup_printf("%s File %u", group.prefix, numbers[i]);
        if (numbers[i] >= DESFIRE_MAX_FILES)
            refuse(group, " File IDs", "has a file number above 1F");
        else
            read_file((struct group){group.fields, prefix, group.is_sound}, content,
                      &application->files[numbers[i]]);
    }
}

static void read_applications(struct group all, struct desfire_content *content)
{
    uint8_t ids[DESFIRE_MAX_AIDS_SIZE];
    size_t size = 0;
    if (find(all, " Count") != NULL)
        size = (size_t)need_number(all, " Count", DESFIRE_MAX_APPLICATIONS) * DESFIRE_AID_SIZE;
    if (size > 0) {
        need(all, " IDs");
        take_hex(all, " IDs", size, ids, size);
    }
    for (size_t i = 0; i < size && *all.is_sound; i += DESFIRE_AID_SIZE) {
        uint32_t id = ids[i] | (uint32_t)ids[i + 1] << 8 | (uint32_t)ids[i + 2] << 16;
        if (desfire_find_application(content, id) != NULL)
            refuse(all, " IDs", "IDs must differ from each other, and from 00 00 00");
        struct desfire_application *application =
            &content->applications[content->application_count++];
        g_autofree char *prefix = flipper_desfire_prefix(id);
        application->id = id;
        read_application((struct group){all.fields, prefix, all.is_sound}, content, application);
    }
}

bool flipper_read_desfire(const struct fields *fields, struct desfire_content *content)
{
    bool is_sound = true;
    struct group picc = {fields, "PICC", &is_sound};
    need(picc, " Version");
    take_hex(picc, " Version", DESFIRE_VERSION_SIZE, content->version, DESFIRE_VERSION_SIZE);
    desfire_erase(content);
    read_keys(picc, &content->picc);
    content->configuration = (uint8_t)take_little_endian(picc, " Configuration", 1);
    take_hex(picc, " Default Key", DESFIRE_MAX_KEY_SIZE, content->default_key.value,
             DESFIRE_MAX_KEY_SIZE);
    content->default_key.version = (uint8_t)take_little_endian(picc, " Default Key Version", 1);

    read_applications((struct group){fields, "Application", &is_sound}, content);
    content->free_memory -= MIN(content->free_memory, content->memory_used);
    if (find(picc, " Free Memory") != NULL)
        content->free_memory = need_number(picc, " Free Memory", MAX_24_BITS);
    return is_sound;
}

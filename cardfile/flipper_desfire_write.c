#include "cardfile/flipper_desfire.h"

const struct flipper_key_setting flipper_key_settings[] = {
    {" Config Changeable", DESFIRE_SETTINGS_CHANGEABLE},
    {" Free Create Delete", DESFIRE_FREE_CREATION},
    {" Free Directory List", DESFIRE_FREE_LISTING},
    {" Key Changeable", DESFIRE_MASTER_KEY_CHANGEABLE},
    {NULL, 0},
};

// The bytes of the ID are in the order that they travel.
char *flipper_desfire_prefix(uint32_t application_id)
{
    return g_strdup_printf("Application %06x", GUINT32_SWAP_LE_BE(application_id) >> 8);
}

// The fields whose names start alike. A Flipper reads its own fields in a fixed order, so ours go
// into a text that follows them all.
struct group {
    const char *prefix;
    GString *flippers;
    GString *ours;
};

static void add_hex(GString *out, struct group group, const char *name, struct bytes bytes)
{
    g_string_append_printf(out, "%s%s: ", group.prefix, name);
    append_hex(out, bytes, " ");
    g_string_append_c(out, '\n');
}

static void add_byte(struct group group, const char *name, unsigned value)
{
    add_hex(group.flippers, group, name, BYTES((uint8_t)value));
}

static void add_number(struct group group, const char *name, size_t value)
{
    g_string_append_printf(group.flippers, "%s%s: %zu\n", group.prefix, name, value);
}

static void add_flag(GString *out, struct group group, const char *name, bool value)
{
    g_string_append_printf(out, "%s%s: %s\n", group.prefix, name, value ? "true" : "false");
}

static void add_iso_id(struct group group, uint16_t id)
{
    add_hex(group.ours, group, " ISO ID", BYTES((uint8_t)(id >> 8), (uint8_t)id));
}

static void write_keys(struct group group, const struct desfire_application *application)
{
    add_byte(group, " Change Key ID", application->key_settings >> 4);
    for (const struct flipper_key_setting *row = flipper_key_settings; row->name != NULL; row++)
        add_flag(group.flippers, group, row->name, application->key_settings & row->bit);
    unsigned iso_flag = application->has_iso_file_ids ? DESFIRE_HAS_ISO_FILE_IDS : 0;
    add_byte(group, " Flags", (application->cipher | iso_flag) >> 4);
    add_byte(group, " Max Keys", application->key_count);
    for (unsigned i = 0; i < application->key_count; i++) {
        const struct desfire_key *key = &application->keys[i];
        g_autofree char *name = g_strdup_printf(" Key %u", i);
        g_autofree char *version_name = g_strconcat(name, " Version", NULL);
        add_byte(group, version_name, key->version);
        if (!key->is_unknown)
            add_hex(group.ours, group, name,
                    bytes_of(key->value, desfire_key_size(application->cipher)));
    }
}

static void write_file(struct group group, const struct desfire_content *content,
                       const struct desfire_file *file)
{
    struct buffer value = LOCAL_BUFFER(4);
    struct bytes data = bytes_of(content->memory + file->start, file->size);
    add_byte(group, " Type", file->type);
    add_byte(group, " Communication Settings", file->communication);
    add_hex(group.flippers, group, " Access Rights",
            BYTES((uint8_t)file->access_rights, (uint8_t)(file->access_rights >> 8)));
    if (file->type == DESFIRE_VALUE_FILE) {
        add_number(group, " Hi Limit", (uint32_t)file->upper_limit);
        add_number(group, " Lo Limit", (uint32_t)file->lower_limit);
        add_number(group, " Limited Credit Value", (uint32_t)file->limited_credit);
        add_flag(group.flippers, group, " Limited Credit Enabled",
                 file->value_options & DESFIRE_LIMITED_CREDIT_ENABLED);
        if (file->value_options & DESFIRE_FREE_GET_VALUE)
            add_flag(group.ours, group, " Free Get Value", true);
        put_le32(&value, (uint32_t)file->value);
        data = buffer_bytes(&value);
    } else {
        add_number(group, " Size", file->size);
    }
    if (desfire_is_record_file(file)) {
        add_number(group, " Max", file->max_records);
        add_number(group, " Cur", file->record_count);
        data.size *= file->record_count;
    }
    if (!file->is_unknown && data.size > 0)
        add_hex(group.flippers, group, "", data);
}

static void write_application(struct group group, const struct desfire_content *content,
                              const struct desfire_application *application)
{
    write_keys(group, application);
    if (application->has_iso_id)
        add_iso_id(group, application->iso_id);
    if (application->name_size > 0)
        add_hex(group.ours, group, " DF Name", bytes_of(application->name, application->name_size));

    struct buffer numbers = LOCAL_BUFFER(DESFIRE_MAX_FILES);
    for (unsigned number = 0; number < DESFIRE_MAX_FILES; number++)
        if (application->files[number].exists)
            put_u8(&numbers, (uint8_t)number);
    if (numbers.size > 0)
        add_hex(group.flippers, group, " File IDs", buffer_bytes(&numbers));
    for (size_t i = 0; i < numbers.size; i++) {
        const struct desfire_file *file = &application->files[numbers.data[i]];
        g_autofree char *prefix = g_strdup_printf("%s File %u", group.prefix, numbers.data[i]);
        struct group file_group = {prefix, group.flippers, group.ours};
        write_file(file_group, content, file);
        if (desfire_has_iso_id(application, file))
            add_iso_id(file_group, file->iso_id);
    }
}

void flipper_write_desfire(const struct desfire_content *content, GString *out)
{
    g_autoptr(GString) ours = g_string_new("# A Flipper does not use the fields that follow.\n");
    struct group picc = {"PICC", out, ours};
    add_hex(out, picc, " Version", bytes_of(content->version, sizeof content->version));
    add_number(picc, " Free Memory", content->free_memory);
    write_keys(picc, &content->picc);
    add_hex(ours, picc, " Configuration", BYTES(content->configuration));
    add_hex(ours, picc, " Default Key", bytes_of(content->default_key.value, DESFIRE_MAX_KEY_SIZE));
    add_hex(ours, picc, " Default Key Version", BYTES(content->default_key.version));

    struct group all = {"Application", out, ours};
    struct buffer ids = LOCAL_BUFFER(DESFIRE_MAX_AIDS_SIZE);
    for (size_t i = 0; i < content->application_count; i++) {
        put_le16(&ids, (uint16_t)content->applications[i].id);
        put_u8(&ids, (uint8_t)(content->applications[i].id >> 16));
    }
    add_number(all, " Count", content->application_count);
    if (ids.size > 0)
        add_hex(out, all, " IDs", buffer_bytes(&ids));
    for (size_t i = 0; i < content->application_count; i++) {
        g_autofree char *prefix = flipper_desfire_prefix(content->applications[i].id);
        write_application((struct group){prefix, out, ours}, content, &content->applications[i]);
    }
    g_string_append(out, ours->str);
}

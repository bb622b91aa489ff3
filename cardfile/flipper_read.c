// Reads Flipper Zero's .nfc files, versions 2 to 4.
#include <string.h>

#include "cardfile/fields.h"
#include "cardfile/flipper_desfire.h"
#include "cardfile/flipper_processor.h"
#include "cardfile/formats.h"
#include "protocol/classic.h"
#include "support/hex.h"

enum {
    OLDEST_VERSION = 2,
    NEWEST_VERSION = 4,
    FELICA_STATUS_SIZE = 2,
    FELICA_CHIP_OFFSET = 1, // in the PMm
    SAK_TAKES_APDUS = 0x20,
    MAX_COUNT = 0xFFFFFF,
};

struct flipper {
    const struct source *source;
    struct fields fields;
    unsigned version;
    struct image *image;
};

static bool take_numbered(const struct flipper *file, const char *word, unsigned count, size_t size)
{
    file->image->block_size = size;
    for (unsigned i = 0; i < count; i++) {
        g_autofree char *key = g_strdup_printf("%s %u", word, i);
        const struct line *line = fields_need(&file->fields, key);
        if (line == NULL || !source_take_blocks(file->source, *line, 1, file->image))
            return false;
    }
    return true;
}

// A field's value picks a number from a list that ends with a NULL word.
struct choice {
    const char *word;
    unsigned number;
};

static bool choose(const struct flipper *file, const char *key, const struct choice *choices,
                   unsigned *number)
{
    const struct line *line = fields_need(&file->fields, key);
    for (; line != NULL && choices->word != NULL; choices++) {
        *number = choices->number;
        if (g_ascii_strcasecmp(line->text, choices->word) == 0)
            return true;
    }
    return line != NULL &&
           source_fail(file->source, line->number, "unknown %s \"%s\"", key, line->text) != NULL;
}

// The oldest files have no "??", but a bit for each sector whose key is known.
static bool apply_key_map(const struct flipper *file, const char *key, size_t offset)
{
    struct buffer map = LOCAL_BUFFER(8);
    if (!fields_take_hex(&file->fields, key, map.capacity, &map))
        return false;
    unsigned sectors = map.size > 0 ? classic_sector_of(file->image->block_count) : 0;
    for (unsigned sector = 0; sector < sectors; sector++)
        if (!(map.data[7 - sector / 8] >> sector % 8 & 1))
            image_forget(file->image, classic_trailer(classic_first_block(sector)), offset,
                         CLASSIC_KEY_SIZE);
    return true;
}

static bool read_classic(const struct flipper *file)
{
    static const struct choice sizes[] = {{"MINI", 20}, {"1K", 64}, {"4K", 256}, {NULL, 0}};
    unsigned count = 0;
    return choose(file, "Mifare Classic type", sizes, &count) &&
           take_numbered(file, "Block", count, CLASSIC_BLOCK_SIZE) &&
           apply_key_map(file, "Key A map", 0) &&
           apply_key_map(file, "Key B map", CLASSIC_KEY_B_OFFSET);
}

static bool read_counters(const struct flipper *file)
{
    for (unsigned i = 0; i < IMAGE_COUNTERS; i++) {
        g_autofree char *key = g_strdup_printf("Counter %u", i);
        if (fields_find(&file->fields, key) != NULL &&
            !fields_need_number(&file->fields, key, MAX_COUNT, &file->image->counters[i]))
            return false;
    }
    return true;
}

static bool read_type2(const struct flipper *file)
{
    const struct line *model = fields_find(&file->fields, "NTAG/Ultralight type");
    if (model == NULL) // before version 4
        model = fields_find(&file->fields, "Device type");
    if (strstr(model->text, "I2C") != NULL)
        return source_fail(file->source, model->number, "an %s is not simulated", model->text);
    unsigned total = 0;
    if (!read_counters(file) ||
        !fields_take_hex_if_any(&file->fields, "Mifare version", IMAGE_VERSION_SIZE,
                                &file->image->version) ||
        !fields_need_number(&file->fields, "Pages total", 256, &total) ||
        !fields_take_hex_if_any(&file->fields, "Signature", IMAGE_SIGNATURE_SIZE,
                                &file->image->signature))
        return false;
    unsigned read = total;
    if ((fields_find(&file->fields, "Pages read") != NULL &&
         !fields_need_number(&file->fields, "Pages read", total, &read)) ||
        !take_numbered(file, "Page", read, IMAGE_PAGE_SIZE))
        return false;
    file->image->block_count = total;
    return true;
}

static bool take_lockable(const struct flipper *file, const char *key, struct buffer *value,
                          bool *is_locked)
{
    g_autofree char *lock_key = g_strconcat("Lock ", key, NULL);
    const struct line *lock = fields_find(&file->fields, lock_key);
    *is_locked = lock != NULL && g_ascii_strcasecmp(lock->text, "true") == 0;
    return fields_take_hex(&file->fields, key, 1, value);
}

static bool read_iso15693(const struct flipper *file)
{
    const struct fields *fields = &file->fields;
    unsigned count = 0;
    struct buffer size = LOCAL_BUFFER(1);
    struct buffer locks = LOCAL_BUFFER(2049);
    if (!fields_need_number(fields, "Block Count", 2048, &count) ||
        fields_need(fields, "Block Size") == NULL ||
        !fields_take_hex(fields, "Block Size", 1, &size) ||
        !fields_take_hex_if_any(fields, "Security Status", count, &locks))
        return false;
    struct image *image = file->image;
    image->block_size = size.data[0];
    const struct line *content = fields_need(fields, "Data Content");
    if (content == NULL || !source_take_blocks(file->source, *content, count, image))
        return false;

    reverse_buffer(&image->uid);
    // Older files have an extra byte before the blocks' locks.
    for (unsigned i = 0; i < count && locks.size > 0; i++)
        image->locked[i] = locks.data[locks.size - count + i] != 0;
    return take_lockable(file, "AFI", &image->afi, &image->is_afi_locked) &&
           take_lockable(file, "DSFID", &image->dsfid, &image->is_dsfid_locked) &&
           fields_take_hex(fields, "IC Reference", 1, &image->ic_reference);
}

// Sony's IC codes: F0 is a Lite, F1 a Lite-S, and F2 a Link in Lite-S mode. 00 is a field left
// blank.
static bool has_other_felica_chip(const struct flipper *file)
{
    const struct line *line = fields_find(&file->fields, "Manufacture parameter");
    struct buffer pmm = LOCAL_BUFFER(8);
    return line != NULL && hex_parse(line->text, &pmm) &&
           !bytes_contain(BYTES(0x00, 0xF0, 0xF1, 0xF2), pmm.data[FELICA_CHIP_OFFSET]);
}

static bool refuse_felica(const struct flipper *file)
{
    return source_fail(file->source, 0,
                       "only FeliCa Lite is simulated, with Lite-S, and this is another FeliCa");
}

// Blocks are numbered by position, and start with the two status flags of their reading.
static bool read_felica(const struct flipper *file)
{
    struct image *image = file->image;
    size_t row_size = FELICA_STATUS_SIZE + FELICA_LITE_BLOCK_SIZE;
    if (fields_find(&file->fields, "Block 0") == NULL || image->uid.size != 8)
        return refuse_felica(file);
    if (!fields_take_hex(&file->fields, "Manufacture parameter", 8, &image->pmm) ||
        !take_numbered(file, "Block", FELICA_LITE_BLOCKS, row_size))
        return false;

    // Each block moves down over the status flags.
    image->block_size = FELICA_LITE_BLOCK_SIZE;
    for (unsigned block = 0; block < FELICA_LITE_BLOCKS; block++) {
        const uint8_t *row = image->data + block * row_size;
        if (row[0] == 0 && row[1] == 0)
            image_fill(image, block, 0, bytes_of(row + FELICA_STATUS_SIZE, image->block_size));
        else
            image_forget(image, block, 0, image->block_size);
    }
    // Older firmware saves any FeliCa as a Lite whose blocks could not be read.
    return image_known_bytes(image, 0, FELICA_LITE_BLOCKS) > 0 || !has_other_felica_chip(file) ||
           refuse_felica(file);
}

static bool read_st25tb(const struct flipper *file)
{
    static const struct choice sizes[] = {{"512AT", 16}, {"512AC", 16}, {"X512", 16}, {"2K", 64},
                                          {"4K", 128},   {"X4K", 128},  {NULL, 0}};
    unsigned count = 0;
    reverse_buffer(&file->image->uid);
    return choose(file, "ST25TB Type", sizes, &count) &&
           take_numbered(file, "Block", count, IMAGE_PAGE_SIZE);
}

static bool read_iso14443_4a(const struct flipper *file)
{
    return flipper_read_ats(&file->fields, file->image) &&
           flipper_read_ndef(&file->fields, file->image);
}

static bool read_iso14443_4b(const struct flipper *file)
{
    return flipper_read_atqb(&file->fields, file->image) &&
           flipper_read_ndef(&file->fields, file->image);
}

static bool read_iso14443_3a(const struct flipper *file)
{
    if (!(value_or_zeros(&file->image->sak, 1).data[0] & SAK_TAKES_APDUS))
        return true;
    file->image->kind = IMAGE_ISO14443_4A;
    return read_iso14443_4a(file);
}

// Files older than version 4 have no ATS.
static bool read_desfire(const struct flipper *file)
{
    bool has_ats =
        fields_find(&file->fields, "T0") != NULL || fields_find(&file->fields, "ATS") != NULL;
    return (!has_ats || flipper_read_ats(&file->fields, file->image)) &&
           flipper_read_desfire(&file->fields, &file->image->desfire);
}

static bool read_card(const struct flipper *file)
{
    static const struct {
        const char *start;
        enum image_kind kind;
        bool (*read)(const struct flipper *file);
    } types[] = {
        {"Mifare Classic", IMAGE_CLASSIC, read_classic},
        {"Mifare Ultralight", IMAGE_TYPE2, read_type2},
        {"Mifare DESFire", IMAGE_DESFIRE, read_desfire},
        {"NTAG4xx", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"NTAG", IMAGE_TYPE2, read_type2},
        {"ISO15693", IMAGE_ISO15693, read_iso15693},
        {"SLIX", IMAGE_ISO15693, read_iso15693},
        {"FeliCa", IMAGE_FELICA_LITE, read_felica},
        {"ST25TB", IMAGE_ST25TB, read_st25tb},
        {"UID", IMAGE_ISO14443_3A, read_iso14443_3a},
        {"ISO14443-3A", IMAGE_ISO14443_3A, read_iso14443_3a},
        {"ISO14443-4A", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"Type 4 Tag", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"Mifare Plus", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"EMV", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"Bank card", IMAGE_ISO14443_4A, read_iso14443_4a},
        {"ISO14443-4B", IMAGE_ISO14443_4B, read_iso14443_4b},
    };
    const struct line *type = fields_need(&file->fields, "Device type");
    if (type == NULL)
        return false;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        file->image->kind = types[i].kind;
        if (g_ascii_strncasecmp(type->text, types[i].start, strlen(types[i].start)) == 0)
            return types[i].read(file);
    }
    return source_fail(file->source, type->number,
                       "a %s is not simulated; a script can stand in for it", type->text);
}

static bool read_heading(struct flipper *file, struct buffer *uid)
{
    const struct source *source = file->source;
    for (size_t i = 0; i < source->line_count; i++) {
        if (flipper_is_ndef_line(source->lines[i].text) ||
            fields_add(&file->fields, source->lines[i]))
            continue;
        // The file of a FeliCa Standard goes on in another syntax.
        if (has_other_felica_chip(file)) {
            g_clear_error(source->error);
            refuse_felica(file);
        }
        return false;
    }
    const struct line *type = fields_need(&file->fields, "Filetype");
    if (type == NULL)
        return false;
    if (g_ascii_strcasecmp(type->text, "Flipper NFC device") != 0)
        return source_fail(source, type->number, "a \"%s\" is no NFC card", type->text);
    if (!fields_need_number(&file->fields, "Version", G_MAXUINT, &file->version))
        return false;
    if (file->version < OLDEST_VERSION || file->version > NEWEST_VERSION)
        return source_fail(source, fields_find(&file->fields, "Version")->number,
                           "only versions 2 to 4 can be read, and this is %u", file->version);
    return fields_need(&file->fields, "UID") != NULL &&
           fields_take_hex(&file->fields, "UID", 4, uid);
}

bool flipper_read(const struct source *source, struct image *image)
{
    struct flipper file = {source, fields_new(source), .image = image};
    struct buffer uid = LOCAL_BUFFER(10);
    bool is_sound = read_heading(&file, &uid) &&
                    fields_take_hex(&file.fields, "ATQA", 2, &image->atqa) &&
                    fields_take_hex(&file.fields, "SAK", 1, &image->sak);
    put_bytes(&image->uid, buffer_bytes(&uid));
    if (file.version == OLDEST_VERSION)
        reverse_buffer(&image->atqa);
    is_sound = is_sound && read_card(&file);
    fields_free(&file.fields);
    return is_sound;
}

#include "sim/cards/desfire/iso.h"

#include "sim/cards/desfire/authentication.h"

enum {
    INS_EXTERNAL_AUTHENTICATE = 0x82,
    INS_INTERNAL_AUTHENTICATE = 0x88,
    INS_READ_RECORDS = 0xB2,
    INS_APPEND_RECORD = 0xE2,

    SW_NO_SUCH_RECORD = 0x6A83,
};

// P1 of SELECT.
enum {
    SELECT_ANY = 0x00,
    SELECT_FILE = 0x02,
    SELECT_PARENT = 0x03,
    SELECT_BY_NAME = 0x04,
};

enum {
    MASTER_FILE = 0x3F00,
    P1_HAS_SHORT_ID = 0x80,
    SHORT_ID_BITS = 0x1F,
    // The low bits of P2 in READ RECORDS.
    RECORD_MODE_BITS = 0x07,
    ONE_RECORD = 0x04,
    ALL_RECORDS_FROM = 0x05,
};

static const struct bytes card_name = BYTES_INIT(0xD2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x00);

static struct desfire_application *find_application(struct desfire_content *content,
                                                    const struct apdu *apdu, uint16_t id)
{
    bool is_by_name = apdu->p1 == SELECT_BY_NAME;
    if (is_by_name ? bytes_equal(apdu->data, card_name) : id == MASTER_FILE)
        return &content->picc;
    for (size_t i = 0; i < content->application_count; i++) {
        struct desfire_application *application = &content->applications[i];
        struct bytes name = bytes_of(application->name, application->name_size);
        if (is_by_name ? name.size > 0 && bytes_equal(apdu->data, name)
                       : application->has_iso_id && application->iso_id == id)
            return application;
    }
    return NULL;
}

static uint16_t select_file(struct desfire *desfire, const struct apdu *apdu)
{
    struct cursor cursor = cursor_on(apdu->data);
    uint16_t id =
        apdu->data.size > 0 && apdu->p1 != SELECT_PARENT ? take_be16(&cursor) : MASTER_FILE;
    if (apdu->p1 > SELECT_BY_NAME)
        return SW_WRONG_PARAMETERS;
    if (apdu->p1 != SELECT_BY_NAME && !cursor_finished(&cursor))
        return SW_WRONG_LENGTH;

    struct desfire_file *file = desfire_find_iso_file(desfire->selected, id);
    if (file != NULL && (apdu->p1 == SELECT_ANY || apdu->p1 == SELECT_FILE)) {
        desfire->iso_file = file;
        return SW_SUCCESS;
    }
    struct desfire_application *application = find_application(&desfire->content, apdu, id);
    if (application == NULL || apdu->p1 == SELECT_FILE)
        return SW_NOT_FOUND;
    desfire_select(desfire, application);
    return SW_SUCCESS;
}

// A short ID is the file's number, and 0 means the selected file. `code` is the native command
// whose rights apply.
static uint16_t open_file(struct desfire *desfire, unsigned short_id, enum desfire_code code)
{
    struct desfire_file *file =
        short_id != 0 ? desfire_file_numbered(desfire, short_id) : desfire->iso_file;
    if (file == NULL)
        return SW_NOT_FOUND;
    desfire->iso_file = file;
    enum desfire_mode mode;
    bool may = desfire_check_access(desfire, file, code, &mode) == DESFIRE_OK;
    bool reads = code == DESFIRE_READ_DATA || code == DESFIRE_READ_RECORDS;
    // These commands cannot encipher, and only their responses can have a MAC.
    return may && (mode == DESFIRE_PLAIN || (mode == DESFIRE_MACED && reads))
               ? SW_SUCCESS
               : SW_SECURITY_NOT_SATISFIED;
}

static uint16_t open_binary(struct desfire *desfire, const struct apdu *apdu,
                            enum desfire_code code, size_t *offset)
{
    bool has_short_id = apdu->p1 & P1_HAS_SHORT_ID;
    *offset = has_short_id ? apdu->p2 : apdu_address(apdu);
    uint16_t status = open_file(desfire, has_short_id ? apdu->p1 & SHORT_ID_BITS : 0, code);
    return status == SW_SUCCESS && *offset >= desfire->iso_file->size ? SW_WRONG_PARAMETERS
                                                                      : status;
}

// Proxmark3's desfiresecurechan.c expects the CMAC of a native answer after an authentication.
static void put_read(struct desfire *desfire, const struct apdu *apdu, struct bytes data,
                     struct buffer *out)
{
    bool has_mac = desfire->is_authenticated && !desfire_is_legacy(&desfire->session);
    size_t most = APDU_MAX_SHORT_RESPONSE - 2 - (has_mac ? desfire_mac_size(&desfire->session) : 0);
    data = bytes_first(data, apdu->le > 0 ? MIN(apdu->le, most) : most);
    if (has_mac)
        desfire_protect(&desfire->session, (struct desfire_transfer){0}, data, out);
    else
        put_bytes(out, data);
}

static struct bytes selected_data(const struct desfire *desfire, size_t offset, size_t size)
{
    return bytes_of(desfire->content.memory + desfire->iso_file->start + offset, size);
}

static uint16_t read_binary(struct desfire *desfire, const struct apdu *apdu, struct buffer *out)
{
    size_t offset;
    uint16_t status = open_binary(desfire, apdu, DESFIRE_READ_DATA, &offset);
    if (status == SW_SUCCESS)
        put_read(desfire, apdu, selected_data(desfire, offset, desfire->iso_file->size - offset),
                 out);
    return status;
}

// P1 counts back from the newest record, as the native offset does.
static uint16_t read_records(struct desfire *desfire, const struct apdu *apdu, struct buffer *out)
{
    unsigned mode = apdu->p2 & RECORD_MODE_BITS;
    if (mode != ONE_RECORD && mode != ALL_RECORDS_FROM)
        return SW_WRONG_PARAMETERS;
    uint16_t status = open_file(desfire, apdu->p2 >> 3, DESFIRE_READ_RECORDS);
    if (status != SW_SUCCESS)
        return status;
    const struct desfire_file *file = desfire->iso_file;
    if (apdu->p1 >= file->record_count)
        return SW_NO_SUCH_RECORD;
    size_t end = file->record_count - apdu->p1;
    size_t first = mode == ONE_RECORD ? end - 1 : 0;
    put_read(desfire, apdu, selected_data(desfire, first * file->size, (end - first) * file->size),
             out);
    return SW_SUCCESS;
}

// ISO 7816-4 has no commit, so each write is a transaction of its own.
static uint16_t write_selected(struct desfire *desfire, size_t offset, struct bytes data)
{
    if (data.size == 0)
        return SW_WRONG_LENGTH;
    if (!desfire_has_room(desfire->iso_file, offset, data.size))
        return SW_NO_SPACE;
    desfire_drop_changes(&desfire->transaction);
    desfire_write(&desfire->transaction, &desfire->content, desfire->selected, desfire->iso_file,
                  offset, data);
    desfire_commit_changes(&desfire->transaction, &desfire->content, desfire->selected);
    return SW_SUCCESS;
}

static uint16_t update_binary(struct desfire *desfire, const struct apdu *apdu)
{
    size_t offset;
    uint16_t status = open_binary(desfire, apdu, DESFIRE_WRITE_DATA, &offset);
    return status == SW_SUCCESS ? write_selected(desfire, offset, apdu->data) : status;
}

static uint16_t append_record(struct desfire *desfire, const struct apdu *apdu)
{
    uint16_t status = open_file(desfire, apdu->p2 >> 3, DESFIRE_WRITE_RECORD);
    return status == SW_SUCCESS ? write_selected(desfire, 0, apdu->data) : status;
}

uint16_t desfire_take_iso_command(struct desfire *desfire, const struct apdu *apdu,
                                  struct buffer *out)
{
    desfire->frames.direction = FRAMES_NONE;
    switch (apdu->ins) {
    case INS_SELECT:
        return select_file(desfire, apdu);
    case INS_READ_BINARY:
        return read_binary(desfire, apdu, out);
    case INS_UPDATE_BINARY:
        return update_binary(desfire, apdu);
    case INS_READ_RECORDS:
        return read_records(desfire, apdu, out);
    case INS_APPEND_RECORD:
        return append_record(desfire, apdu);
    case INS_GET_CHALLENGE:
        return desfire_get_challenge(desfire, apdu, out);
    case INS_EXTERNAL_AUTHENTICATE:
        return desfire_external_authenticate(desfire, apdu);
    case INS_INTERNAL_AUTHENTICATE:
        return desfire_internal_authenticate(desfire, apdu, out);
    default:
        return SW_UNKNOWN_INSTRUCTION;
    }
}

// NFC Forum Type 4 Tag, mapping versions 1 to 3.
#include "protocol/apdu.h"
#include "tools/couplerctl/ndef/access.h"
#include "tools/couplerctl/text/output.h"

#define APPLICATION 0xD2, 0x76, 0x00, 0x00, 0x85, 0x01

enum {
    SELECT_BY_ID = 0x00,
    SELECT_BY_NAME = 0x04,
    NO_RESPONSE_DATA = 0x0C,
    CAPABILITY_FILE = 0xE103,

    CONTAINER_SIZE = 15,
    NEWEST_MAPPING = 3,
    FILE_CONTROL = 0x04,
    EXTENDED_FILE_CONTROL = 0x06, // its sizes have four bytes in place of two
    ACCESS_GRANTED = 0x00,

    // READ BINARY and UPDATE BINARY have 15 bits for an offset.
    ADDRESSABLE_SIZE = 0x8000,
    // Leaves room for the framing of a reader whose messages have 256 bytes.
    LARGEST_PIECE = 240,
};

struct ndef_file {
    struct connection *connection;
    uint8_t select_mode;
    size_t read_limit;
    size_t write_limit;
    size_t size;
    size_t length_size;
    bool is_read_only;
};

static bool select_file(const struct ndef_file *file, uint16_t id)
{
    return transmit(file->connection, BYTES(0x00, INS_SELECT, SELECT_BY_ID, file->select_mode, 2,
                                            (uint8_t)(id >> 8), (uint8_t)id));
}

static bool has_succeeded(const struct ndef_file *file)
{
    return response_status(file->connection->answer) == SW_SUCCESS;
}

// The application's name ends in 01 since mapping 2, and in 00 before. A blank DESFire has the name
// that ends in 00, and no container.
static bool select_container(struct ndef_file *file)
{
    for (int last = 1; last >= 0; last--) {
        file->select_mode = last == 1 ? NO_RESPONSE_DATA : 0x00;
        if (!transmit(file->connection, BYTES(0x00, INS_SELECT, SELECT_BY_NAME, 0x00, 7,
                                              APPLICATION, (uint8_t)last, 0x00)) ||
            (has_succeeded(file) && !select_file(file, CAPABILITY_FILE)))
            return false;
        if (has_succeeded(file))
            return true;
    }
    return fail("this card has no NDEF application");
}

// Fills `out`.
static bool read_range(const struct ndef_file *file, size_t offset, struct buffer *out)
{
    while (out->size < out->capacity) {
        size_t at = offset + out->size;
        size_t count = MIN(out->capacity - out->size, file->read_limit);
        if (!transmit_successfully(
                file->connection,
                BYTES(0x00, INS_READ_BINARY, (uint8_t)(at >> 8), (uint8_t)at, (uint8_t)count)))
            return false;
        if (file->connection->answer.size == 0)
            return fail("the card gave no data at offset %zu", at);
        put_bytes(out, bytes_first(file->connection->answer, count));
    }
    return true;
}

static bool write_range(const struct ndef_file *file, size_t offset, struct bytes data)
{
    for (size_t done = 0; done < data.size; done += file->write_limit) {
        struct bytes piece = bytes_first(bytes_after(data, done), file->write_limit);
        struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
        put_bytes(&apdu, BYTES(0x00, INS_UPDATE_BINARY));
        put_be16(&apdu, (uint16_t)(offset + done));
        put_u8(&apdu, (uint8_t)piece.size);
        put_bytes(&apdu, piece);
        if (!transmit_successfully(file->connection, buffer_bytes(&apdu)))
            return false;
    }
    return true;
}

static size_t take_size(const struct ndef_file *file, struct cursor *cursor)
{
    return file->length_size == 2 ? take_be16(cursor) : take_be32(cursor);
}

static bool open_file(struct ndef_file *file, struct connection *connection)
{
    *file = (struct ndef_file){.connection = connection, .read_limit = CONTAINER_SIZE};
    struct buffer container = buffer_on((uint8_t[CONTAINER_SIZE + 2]){0}, CONTAINER_SIZE);
    if (!select_container(file) || !read_range(file, 0, &container))
        return false;
    uint8_t control_tag = container.data[7];
    file->length_size = control_tag == EXTENDED_FILE_CONTROL ? 4 : 2;
    container.capacity += file->length_size - 2;
    if (!read_range(file, 0, &container))
        return false;

    struct cursor cursor = cursor_on(bytes_after(buffer_bytes(&container), 2));
    unsigned mapping = take_u8(&cursor) >> 4;
    size_t read_limit = take_be16(&cursor);
    size_t write_limit = take_be16(&cursor);
    take_be16(&cursor); // the control TLV's tag and length
    uint16_t id = take_be16(&cursor);
    size_t size = take_size(file, &cursor);
    uint8_t read_access = take_u8(&cursor);
    file->is_read_only = take_u8(&cursor) != ACCESS_GRANTED;
    file->read_limit = MIN(read_limit, LARGEST_PIECE);
    file->write_limit = MIN(write_limit, LARGEST_PIECE);
    file->size = MIN(size, ADDRESSABLE_SIZE);
    if (mapping == 0 || mapping > NEWEST_MAPPING)
        return fail("this card has an unknown version of the NDEF mapping");
    if ((control_tag != FILE_CONTROL && control_tag != EXTENDED_FILE_CONTROL) || read_limit == 0 ||
        write_limit == 0 || size < file->length_size)
        return fail("this card's capability container is not sound");
    if (read_access != ACCESS_GRANTED)
        return fail("this card's NDEF file needs a key to be read");
    return select_file(file, id) && (has_succeeded(file) || fail("this card lacks its NDEF file"));
}

bool type4_read_ndef(struct connection *connection, struct ndef_content *content)
{
    struct ndef_file file;
    if (!open_file(&file, connection))
        return false;
    struct buffer length = buffer_on((uint8_t[4]){0}, file.length_size);
    if (!read_range(&file, 0, &length))
        return false;
    struct cursor cursor = cursor_on(buffer_bytes(&length));
    size_t size = take_size(&file, &cursor);
    content->capacity = file.size - file.length_size;
    content->is_read_only = file.is_read_only;
    if (size > content->capacity)
        return fail("the message claims %zu bytes, and only %zu can be read", size,
                    content->capacity);
    content->message = g_byte_array_set_size(g_byte_array_new(), (guint)size);
    struct buffer message = buffer_on(content->message->data, size);
    return read_range(&file, file.length_size, &message);
}

static bool write_length(const struct ndef_file *file, size_t size)
{
    struct buffer length = LOCAL_BUFFER(4);
    put_zeros(&length, file->length_size - 2);
    put_be16(&length, (uint16_t)size);
    return write_range(file, 0, buffer_bytes(&length));
}

bool type4_write_ndef(struct connection *connection, struct bytes message)
{
    struct ndef_file file;
    if (!open_file(&file, connection))
        return false;
    if (file.is_read_only)
        return fail("this card is marked as read-only");
    if (message.size > file.size - file.length_size)
        return fail("the message has %zu bytes, and this card holds %zu", message.size,
                    file.size - file.length_size);
    return (write_length(&file, 0) && write_range(&file, file.length_size, message) &&
            write_length(&file, message.size)) ||
           fail(BROKEN_WRITE);
}

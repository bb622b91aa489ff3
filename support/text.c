#include "support/text.h"

#include <stdio.h>
#include <string.h>

static void copy_printable(char *text, size_t size, struct bytes source, bool is_utf16)
{
    struct cursor cursor = cursor_on(source);
    size_t length = 0;
    while (length + 1 < size) {
        unsigned character = is_utf16 ? take_le16(&cursor) : take_u8(&cursor);
        if (character == 0 || cursor.overrun)
            break;
        text[length++] = (char)(character >= ' ' && character <= '~' ? character : '?');
    }
    while (length > 0 && text[length - 1] == ' ')
        length--;
    text[length] = '\0';
}

void text_from_ascii(char *text, size_t size, struct bytes ascii)
{
    copy_printable(text, size, ascii, false);
}

void text_from_string_descriptor(char *text, size_t size, struct bytes descriptor)
{
    bool has_header = descriptor.size >= 2 && descriptor.data[1] == 0x03;
    if (has_header)
        descriptor = bytes_after(bytes_first(descriptor, descriptor.data[0]), 2);
    copy_printable(text, size, descriptor, true);
}

void text_from_hex(char *text, size_t size, struct bytes bytes)
{
    static const char digits[] = "0123456789ABCDEF";
    size_t length = 0;
    for (size_t i = 0; i < bytes.size && 3 * (i + 1) <= size; i++) {
        if (i > 0)
            text[length++] = ' ';
        text[length++] = digits[bytes.data[i] >> 4];
        text[length++] = digits[bytes.data[i] & 0x0F];
    }
    text[length] = '\0';
}

void text_add_to_list(char *text, size_t size, const char *item)
{
    size_t length = strlen(text);
    snprintf(text + length, size - length, "%s%s", length > 0 ? ", " : "", item);
}

bool text_to_number(const char *text, unsigned minimum, unsigned maximum, unsigned *number)
{
    uint64_t value = 0;
    for (const char *digit = text; *digit != '\0'; digit++) {
        if (*digit < '0' || *digit > '9' || value > maximum)
            return false;
        value = value * 10 + (unsigned)(*digit - '0');
    }
    if (*text == '\0' || value < minimum || value > maximum)
        return false;
    *number = (unsigned)value;
    return true;
}

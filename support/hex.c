#include "support/hex.h"

#include <string.h>

static int digit_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    char lower = (char)(digit | 0x20);
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

bool hex_parse(const char *text, struct buffer *out)
{
    while (*(text += strspn(text, " \t\r\n:,-")) != '\0') {
        bool has_prefix = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
        text += has_prefix ? 2 : 0;
        size_t digits = 0;
        while (digit_value(text[digits]) >= 0)
            digits++;
        // "0x3" is plainly one byte, while a bare "3" is more likely a slip.
        if (has_prefix && digits == 1)
            put_u8(out, (uint8_t)digit_value(text[0]));
        else if (digits == 0 || digits % 2 != 0)
            return false;
        for (size_t i = 0; i + 1 < digits; i += 2)
            put_u8(out, (uint8_t)(digit_value(text[i]) * 16 + digit_value(text[i + 1])));
        text += digits;
    }
    return !out->overrun;
}

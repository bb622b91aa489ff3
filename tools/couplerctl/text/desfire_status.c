#include "tools/couplerctl/text/desfire_status.h"

#include <stddef.h>

#include "tools/couplerctl/text/meaning.h"

// The codes are those of libfreefare's freefare.h.
static const struct meaning successes[] = {
    {0x00, "success"},
    {0x0C, "success, with nothing to change"},
    {0x90, "success"}, // Proxmark3's MFDES_S_SIGNATURE
    {0xAF, "another frame follows, or is expected"},
    {0},
};

static const struct meaning errors[] = {
    {0x0E, "the card's memory is full"},
    {0x1C, "the card does not know the command"},
    {0x1E, "wrong CRC, MAC or padding"},
    {0x40, "no such key"},
    {0x7E, "wrong length"},
    {0x9D, "permission denied"},
    {0x9E, "wrong parameter"},
    {0xA0, "no such application"},
    {0xA1, "the application is damaged"},
    {0xAE, "authentication failed, or is needed first"},
    {0xBE, "beyond the limits of the file or value"},
    {0xC1, "the card is damaged"},
    {0xCA, "the previous command was not finished"},
    {0xCD, "the card is disabled"},
    {0xCE, "the card has no room for more applications"},
    {0xDE, "the file or application exists already"},
    {0xEE, "the card's memory could not be written"},
    {0xF0, "no such file"},
    {0xF1, "the file is damaged"},
    {0},
};

const char *desfire_status_text(uint8_t status)
{
    return meaning_of(desfire_status_is_error(status) ? errors : successes, status);
}

bool desfire_status_is_error(uint8_t status)
{
    return meaning_of(successes, status) == NULL;
}

#include "readers/identive/commands.h"

#include "readers/options.h"

void multi_iso_put_authenticate(struct buffer *out, struct bytes pin)
{
    put_bytes(out, BYTES(EPCSC_READER_AUTHENTICATE, 0x00, 0x00));
    put_bytes(out, pin);
    put_zeros(out, READER_PIN_SIZE - pin.size);
}

// The manual's tables end such a command with Le, but its worked examples, which look captured from
// a reader, count that last 00 in Lc.
void multi_iso_put_tag_command(struct buffer *out, struct bytes command, bool gives_data)
{
    put_bytes(out, BYTES(APDU_CLASS_READER, MULTI_ISO_CARD_COMMAND, 0x00, 0x00,
                         (uint8_t)(command.size + gives_data)));
    put_bytes(out, command);
    put_zeros(out, gives_data);
}

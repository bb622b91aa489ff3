// The opcodes of the Multi-ISO RS232 manual, chapters 4 and 5.
#include "protocol/apdu.h"
#include "protocol/epcsc.h"
#include "readers/identive/identive.h"

#define RESERVED(opcode, instead) \
    { \
        BYTES_INIT(opcode), 0, ANY_SIZE, ESCAPE_RESERVED, "is the driver's own; use " instead, \
            .secret = true \
    }

static const struct escape_rule opcodes[] = {
    RESERVED(EPCSC_CONNECT, "SCardConnect"),
    RESERVED(EPCSC_DISCONNECT, "SCardDisconnect"),
    RESERVED(EPCSC_TRANSMIT, "SCardTransmit"),
    {BYTES_INIT(EPCSC_STATUS), 1, 1, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_READER_PARAMETERS), 0, 0, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_LINE_SETTINGS), 5, 5, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_LOAD_KEYS), 1, ANY_SIZE, .secret = true},
    {BYTES_INIT(EPCSC_READER_AUTHENTICATE), 1, ANY_SIZE, .secret = true},
    // Reading any other address than these two records' could give away the key store.
    {BYTES_INIT(EPCSC_READER_CONTROL, 0x01, 0x00, 0x03), 0, 0, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_READER_CONTROL, 0x01, 0x1C, 0x00), 0, 0, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_READER_CONTROL, 0x02), 0, ANY_SIZE, ESCAPE_HARMFUL,
     "writes a static record, where a wrong byte can ruin the reader", .secret = true},
    {BYTES_INIT(EPCSC_READER_CONTROL, 0x03), 0, 0, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(EPCSC_READER_CONTROL, 0x04), 128, 128, .moves_cards = true},
    {BYTES_INIT(EPCSC_TOM_MODE), 1, 1, .moves_cards = true},
};

const struct escape_rule *identive_judge_escape(const struct coupler *coupler, struct bytes escape)
{
    // Nothing is published about the USB model's escapes.
    if (coupler->description.model->serial == NULL)
        return &undescribed_escape;
    return escape_rule_for(opcodes, COUNT_OF(opcodes), escape);
}

// FF 00 addresses the reader itself. The manual has it for loading two kinds of key, and no more.
const struct escape_rule *identive_judge_apdu(const struct coupler *coupler, struct bytes apdu)
{
    (void)coupler;
    if (!bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00)))
        return NULL;
    struct bytes data = bytes_after(apdu, 5);
    bool loads_key =
        bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00, 0x00, 0x00)) &&
        (bytes_start_with(data, BYTES(0x07, 0x03)) || bytes_start_with(data, BYTES(0x07, 0x04))) &&
        apdu.data[4] != 0;
    return loads_key ? NULL : &undescribed_escape;
}

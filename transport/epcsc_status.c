#include "transport/epcsc_status.h"

#include "protocol/epcsc.h"

#define CHECK_LINE "check the cable and the line settings"
#define CHECK_COMMAND "check the command against the reader's manual"

static const struct {
    uint8_t status;
    enum outcome outcome;
    const char *explanation;
} statuses[] = {
    {EPCSC_SUCCESS, OUTCOME_OK, NULL},
    {EPCSC_NO_CARD, OUTCOME_NO_CARD, NULL},
    {EPCSC_NOT_CONNECTED, OUTCOME_NO_CARD, NULL},
    {EPCSC_TIMED_OUT, OUTCOME_CARD_MUTE, NULL},
    {EPCSC_RETRY, OUTCOME_CARD_MUTE, "try again; that is left to the application"},
    {EPCSC_UNKNOWN_OPCODE, OUTCOME_UNSUPPORTED, "unknown opcode; its firmware may be too old"},
    {EPCSC_BAD_LENGTH, OUTCOME_FAILED, "wrong length; " CHECK_COMMAND},
    {EPCSC_BAD_SLOT, OUTCOME_FAILED, "no such slot; " CHECK_COMMAND},
    {EPCSC_BAD_PARAMETER, OUTCOME_FAILED, "invalid parameter; " CHECK_COMMAND},
    {EPCSC_FIFO_OVERFLOW, OUTCOME_FAILED, "its buffer overflowed; use shorter commands"},
    {EPCSC_ACCESS_DENIED, OUTCOME_FAILED, "access denied; give the reader its PIN first"},
    {EPCSC_INVALID_KEY, OUTCOME_FAILED, "invalid key; load the key into the reader first"},
    {EPCSC_AUTHENTICATION_FAILED, OUTCOME_FAILED, "authentication failed; check the key"},
    {EPCSC_NO_DATA_FROM_HOST, OUTCOME_FAILED, "part of a packet never came; " CHECK_LINE},
    {EPCSC_FRAMING_ERROR, OUTCOME_FAILED, "framing error; " CHECK_LINE},
    {EPCSC_BAD_CHECKSUM, OUTCOME_FAILED, "bad checksum; " CHECK_LINE},
    {EPCSC_NOT_A_PACKET, OUTCOME_FAILED, "not a packet; " CHECK_LINE},
    {EPCSC_PARITY_ERROR, OUTCOME_FAILED, "parity error; " CHECK_LINE},
    {EPCSC_INVALID_FIRMWARE, OUTCOME_FAILED, "invalid firmware; load it with the vendor's tool"},
    {EPCSC_HARDWARE_ERROR, OUTCOME_FAILED, "hardware error; power the reader off and on"},
};

enum outcome epcsc_outcome(struct log *log, uint8_t status)
{
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        if (statuses[i].status != status)
            continue;
        if (statuses[i].explanation != NULL)
            log_error(log, "the reader answered %02X: %s", status, statuses[i].explanation);
        return statuses[i].outcome;
    }
    log_error(log, "the reader answered %02X, which its manual does not list", status);
    return OUTCOME_FAILED;
}

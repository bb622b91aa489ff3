#include "tools/couplerctl/pcsc/pcsc.h"

#include <reader.h>

#include "tools/couplerctl/text/output.h"

enum {
    // pcsc-lite does not tell of a reader that came between two waits, so no wait is longer.
    LONGEST_WAIT_MS = 1000,
    RECONNECT_PAUSE_MS = 250,
};

static SCARDCONTEXT established;

static LONG establish(void)
{
    return established != 0 ? SCARD_S_SUCCESS
                            : SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &established);
}

static LONG establish_anew(void)
{
    if (established != 0)
        SCardReleaseContext(established);
    established = 0;
    return establish();
}

LONG pcsc_reconnect(struct deadline end)
{
    lookout_dismiss();
    LONG result = SCARD_E_NO_SERVICE;
    while (pcsc_is_lost(result) && !deadline_passed(end)) {
        deadline_sleep(deadline_earlier(end, deadline_in_ms(RECONNECT_PAUSE_MS)));
        result = establish_anew();
        if (pcsc_may_be_lost(result))
            result = establish_anew();
    }
    return result;
}

static LONG connect_once(const char *name, bool to_card, SCARDHANDLE *handle, DWORD *protocol)
{
    return SCardConnect(established, name, to_card ? SCARD_SHARE_SHARED : SCARD_SHARE_DIRECT,
                        to_card ? SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1 : 0, handle, protocol);
}

LONG pcsc_connect(const char *name, bool to_card, SCARDHANDLE *handle, DWORD *protocol)
{
    LONG result = establish();
    if (result == SCARD_S_SUCCESS)
        result = connect_once(name, to_card, handle, protocol);
    // The lookout may have gone on to a new pcscd already.
    if (pcsc_may_be_lost(result) && establish_anew() == SCARD_S_SUCCESS)
        result = connect_once(name, to_card, handle, protocol);
    return result;
}

SCARD_READERSTATE pcsc_read_state(const char *name)
{
    SCARD_READERSTATE state = {.szReader = name};
    if (lookout_await(0, &state, 1) != SCARD_S_SUCCESS)
        state.dwEventState = SCARD_STATE_UNAVAILABLE;
    return state;
}

LONG pcsc_await_states(SCARD_READERSTATE *states, unsigned count, struct deadline end)
{
    for (unsigned i = 0; i < count; i++)
        states[i].dwCurrentState = states[i].dwEventState & ~(DWORD)SCARD_STATE_CHANGED;
    int ms = deadline_remaining_ms(deadline_earlier(end, deadline_in_ms(LONGEST_WAIT_MS)));
    LONG result = lookout_await((unsigned)ms, states, count);
    return result == SCARD_E_TIMEOUT || result == SCARD_E_UNKNOWN_READER ? SCARD_S_SUCCESS : result;
}

bool pcsc_card_has_moved(const SCARD_READERSTATE *before, const SCARD_READERSTATE *after)
{
    // The upper half counts insertions and removals, which shows a swap, and a very short tap.
    DWORD changes = before->dwEventState ^ after->dwEventState;
    return changes >> 16 != 0 || (changes & SCARD_STATE_PRESENT) != 0;
}

LONG pcsc_control(SCARDHANDLE handle, DWORD code, struct bytes input, struct buffer *answer)
{
    DWORD size = 0;
    LONG result = SCardControl(handle, code, input.data, (DWORD)input.size, answer->data,
                               (DWORD)answer->capacity, &size);
    answer->size = result == SCARD_S_SUCCESS ? size : 0;
    return result;
}

LONG pcsc_transmit(SCARDHANDLE handle, DWORD protocol, struct bytes apdu, struct buffer *answer)
{
    DWORD size = (DWORD)answer->capacity;
    LONG result = SCardTransmit(handle, protocol == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1,
                                apdu.data, (DWORD)apdu.size, NULL, answer->data, &size);
    answer->size = result == SCARD_S_SUCCESS ? size : 0;
    return result;
}

struct bytes part10_find(struct bytes list, uint8_t tag)
{
    for (struct cursor cursor = cursor_on(list); cursor.rest.size > 0 && !cursor.overrun;) {
        bool is_wanted = take_u8(&cursor) == tag;
        struct bytes value = take_bytes(&cursor, take_u8(&cursor));
        if (is_wanted && !cursor.overrun)
            return value;
    }
    return NO_BYTES;
}

DWORD pcsc_feature_code(SCARDHANDLE handle, uint8_t feature)
{
    struct buffer features = LOCAL_BUFFER(256);
    pcsc_control(handle, CM_IOCTL_GET_FEATURE_REQUEST, NO_BYTES, &features);
    struct cursor code = cursor_on(part10_find(buffer_bytes(&features), feature));
    return take_be32(&code);
}

const char *pcsc_explain(LONG result)
{
    switch (result) {
    case SCARD_E_NO_SERVICE:
    case SCARD_E_SERVICE_STOPPED:
        if (IS_MACOS)
            return "macOS's smart card service does not answer: plug a reader in";
        return "pcscd is not running: start it, such as with `systemctl start pcscd.socket`";
    case SCARD_W_SECURITY_VIOLATION:
        return "pcscd denies this user access: allow org.debian.pcsc-lite.access_pcsc and "
               "access_card in polkit";
    case SCARD_E_NO_SMARTCARD:
        return "there is no card in the slot";
    case SCARD_W_REMOVED_CARD:
        return "the card was taken away";
    case SCARD_W_UNRESPONSIVE_CARD:
    case SCARD_W_UNPOWERED_CARD:
        return "the card does not answer: take it away and present it again";
    case SCARD_E_SHARING_VIOLATION:
        return "another program has the slot to itself: stop that first";
    case SCARD_E_UNKNOWN_READER:
    case SCARD_E_READER_UNAVAILABLE:
        return "the reader is gone: check its cable";
    case SCARD_E_NOT_TRANSACTED:
        return "the exchange with the reader failed, and the command may or may not have been "
               "carried out; pcscd's log has the cause";
    default:
        return pcsc_stringify_error(result);
    }
}

bool pcsc_check(LONG result)
{
    return result == SCARD_S_SUCCESS || fail("%s", pcsc_explain(result));
}

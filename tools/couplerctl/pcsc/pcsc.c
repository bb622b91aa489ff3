#include "tools/couplerctl/pcsc/pcsc.h"

#include <reader.h>
#include <string.h>

#include "tools/couplerctl/text/output.h"

enum {
    // pcsc-lite does not tell of a reader that came between two waits, so no wait is longer.
    LONGEST_WAIT_MS = 1000,
    RECONNECT_PAUSE_MS = 250,
};

static SCARDCONTEXT established;

LONG pcsc_context(SCARDCONTEXT *context)
{
    LONG result = established != 0
                      ? SCARD_S_SUCCESS
                      : SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &established);
    *context = established;
    return result;
}

bool pcsc_is_lost(LONG result)
{
    return result == SCARD_E_NO_SERVICE || result == SCARD_E_SERVICE_STOPPED ||
           result == SCARD_F_COMM_ERROR;
}

LONG pcsc_reconnect(struct deadline end)
{
    SCardReleaseContext(established);
    LONG result = SCARD_E_NO_SERVICE;
    while (pcsc_is_lost(result) && !deadline_passed(end)) {
        deadline_sleep(deadline_earlier(end, deadline_in_ms(RECONNECT_PAUSE_MS)));
        established = 0;
        result = pcsc_context(&(SCARDCONTEXT){0});
    }
    return result;
}

LONG pcsc_slot_names(char ***names)
{
    char list[64 * MAX_READERNAME];
    DWORD size = sizeof list;
    SCARDCONTEXT context = 0;
    LONG result = pcsc_context(&context);
    if (result == SCARD_S_SUCCESS)
        result = SCardListReaders(context, NULL, list, &size);

    g_autoptr(GStrvBuilder) found = g_strv_builder_new();
    for (const char *name = list; result == SCARD_S_SUCCESS && *name != '\0';
         name += strlen(name) + 1)
        g_strv_builder_add(found, name);
    *names = g_strv_builder_end(found);
    return result == SCARD_E_NO_READERS_AVAILABLE ? SCARD_S_SUCCESS : result;
}

LONG pcsc_await_states(SCARD_READERSTATE *states, unsigned count, struct deadline end)
{
    g_autoptr(GArray) storage = g_array_new(false, true, sizeof(SCARD_READERSTATE));
    SCARD_READERSTATE *asked = (void *)g_array_set_size(storage, count + 1)->data;
    for (unsigned i = 0; i < count; i++) {
        asked[i] = states[i];
        asked[i].dwCurrentState = states[i].dwEventState & ~(DWORD)SCARD_STATE_CHANGED;
    }
    asked[count].szReader = "\\\\?PnP?\\Notification";

    SCARDCONTEXT context = 0;
    pcsc_context(&context);
    // With all of pcscd's places taken, no reader can come, and pcscd takes no more entries.
    bool has_room = count != OLD_SLOT_LIMIT;
    int ms = deadline_remaining_ms(deadline_earlier(end, deadline_in_ms(LONGEST_WAIT_MS)));
    LONG result = SCardGetStatusChange(context, (DWORD)ms, asked, count + has_room);
    for (unsigned i = 0; result == SCARD_S_SUCCESS && i < count; i++)
        states[i] = asked[i];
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
    LONG result =
        SCardControl(handle, code, input.data, input.size, answer->data, answer->capacity, &size);
    answer->size = result == SCARD_S_SUCCESS ? size : 0;
    return result;
}

LONG pcsc_transmit(SCARDHANDLE handle, DWORD protocol, struct bytes apdu, struct buffer *answer)
{
    DWORD size = answer->capacity;
    LONG result = SCardTransmit(handle, protocol == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1,
                                apdu.data, apdu.size, NULL, answer->data, &size);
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

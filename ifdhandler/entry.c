// The IFD handler 3.0 interface: all that the library exports.
#include <stdio.h>

#pragma GCC visibility push(default)
#include <ifdhandler.h>
#pragma GCC visibility pop
#include <reader.h>

#include "ifdhandler/attributes.h"
#include "ifdhandler/control.h"
#include "ifdhandler/luns.h"
#include "ifdhandler/pcscd/common_times.h"
#include "ifdhandler/pcscd/event_spacing.h"
#include "ifdhandler/pcscd/pcscd.h"
#include "ifdhandler/slot.h"

// Never IFD_NO_SUCH_DEVICE: on that pcscd stalls the caller for a second and rereads reader.conf,
// and it learns of an unplugged reader from udev anyway.
static RESPONSECODE response_to(enum outcome outcome)
{
    switch (outcome) {
    case OUTCOME_OK:
        return IFD_SUCCESS;
    case OUTCOME_UNSUPPORTED:
        return IFD_ERROR_NOT_SUPPORTED;
    case OUTCOME_NO_ROOM:
        return IFD_ERROR_INSUFFICIENT_BUFFER;
    case OUTCOME_TIMEOUT:
        return IFD_RESPONSE_TIMEOUT;
    default:
        return IFD_COMMUNICATION_ERROR;
    }
}

RESPONSECODE IFDHCreateChannelByName(DWORD Lun, LPSTR DeviceName)
{
    enum outcome outcome = lun_open(Lun, DeviceName != NULL ? DeviceName : "");
    // On this one pcscd adds no errors of its own to the line that the driver has logged.
    return outcome == OUTCOME_NOT_OURS ? IFD_NO_SUCH_DEVICE : response_to(outcome);
}

RESPONSECODE IFDHCreateChannel(DWORD Lun, DWORD Channel)
{
    // By pcsc-lite's convention, a link to the real port.
    char name[32];
    snprintf(name, sizeof name, "/dev/pcsc/%lu", (unsigned long)Channel);
    return IFDHCreateChannelByName(Lun, name);
}

RESPONSECODE IFDHCloseChannel(DWORD Lun)
{
    return lun_close(Lun) ? IFD_SUCCESS : IFD_COMMUNICATION_ERROR;
}

// See first_look.h.
static bool hides_card(struct slot *slot, enum look look)
{
    return (look == LOOK_FIRST || !slot->reader->startup.is_over) && pcscd_is_host() &&
           presence_caller_awaits_card(&slot->presence) && !slot_activation(slot).untouched;
}

static RESPONSECODE wait_for_event(DWORD lun, int timeout_ms)
{
    struct slot *slot = lun_acquire(lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    // The event thread holds no lock here, and pcscd is waiting to join it.
    if (dismissal_was_missed(&slot->dismissal)) {
        lun_release(lun);
        pthread_exit(NULL);
    }
    first_look_end(&slot->first_look);
    if (presence_card_is_in(&slot->presence) && hides_card(slot, LOOK_LATER))
        deadline_sleep(deadline_in_ms(NEXT_LOOK_MS));
    else
        presence_wait(&slot->presence,
                      timeout_ms < 0 ? DEADLINE_NEVER : deadline_in_ms((unsigned)timeout_ms));
    dismissal_note_wait_ended(&slot->dismissal);
    lun_release(lun);
    return IFD_SUCCESS;
}

static RESPONSECODE stop_waiting(DWORD lun)
{
    struct slot *slot = lun_acquire(lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    if (!dismissal_note_stop(&slot->dismissal))
        slot_note_last_disconnection(slot);
    presence_note_call(&slot->presence, WAIT_STOPPED);
    lun_release(lun);
    return IFD_SUCCESS;
}

// pcscd asks for these with a Lun that it has not always opened yet.
static bool put_driver_capability(DWORD tag, struct buffer *value)
{
    if (tag == TAG_IFD_SIMULTANEOUS_ACCESS)
        put_u8(value, MAX_READERS);
    else if (tag == TAG_IFD_THREAD_SAFE || tag == TAG_IFD_SLOT_THREAD_SAFE)
        put_u8(value, true);
    else
        return false;
    return true;
}

static bool put_slot_capability(struct slot *slot, DWORD tag, struct buffer *value)
{
    RESPONSECODE (*wait)(DWORD, int) = wait_for_event;
    RESPONSECODE (*stop)(DWORD) = stop_waiting;
    switch (tag) {
    case TAG_IFD_SLOTS_NUMBER:
        put_u8(value, (uint8_t)reader_shown_count(slot->reader));
        return true;
    case TAG_IFD_POLLING_THREAD_WITH_TIMEOUT:
        put_bytes(value, bytes_of(&wait, sizeof wait));
        return true;
    case TAG_IFD_STOP_POLLING_THREAD:
        put_bytes(value, bytes_of(&stop, sizeof stop));
        return true;
    case TAG_IFD_POLLING_THREAD_KILLABLE:
        if (value->capacity == 1 && pcscd_is_host()) // as it asks
            dismissal_note_killable_question(&slot->dismissal);
        return false;
    default:
        return attribute_put(slot, tag == TAG_IFD_ATR ? SCARD_ATTR_ATR_STRING : tag, value);
    }
}

RESPONSECODE IFDHGetCapabilities(DWORD Lun, DWORD Tag, PDWORD Length, PUCHAR Value)
{
    struct buffer value = buffer_on(Value, *Length);
    if (Lun == COMMON_TIMES_LUN && Tag == COMMON_TIMES_TAG) {
        void *times = common_times_of_this_copy();
        put_bytes(&value, bytes_of((const void *)&times, sizeof times));
    } else if (!put_driver_capability(Tag, &value)) {
        struct slot *slot = lun_acquire(Lun);
        if (slot == NULL)
            return IFD_COMMUNICATION_ERROR;
        bool known = put_slot_capability(slot, Tag, &value);
        lun_release(Lun);
        // The length is left as it is: pcscd goes on to answer some attributes itself.
        if (!known)
            return IFD_ERROR_TAG;
    }
    *Length = (DWORD)value.size;
    return value.overrun ? IFD_ERROR_INSUFFICIENT_BUFFER : IFD_SUCCESS;
}

// NOLINTNEXTLINE(readability-non-const-parameter): pcsc-lite's prototype
RESPONSECODE IFDHSetCapabilities(DWORD Lun, DWORD Tag, DWORD Length, PUCHAR Value)
{
    (void)Length;
    (void)Value;
    UCHAR current[MAX_BUFFER_SIZE];
    RESPONSECODE response = IFDHGetCapabilities(Lun, Tag, &(DWORD){sizeof current}, current);
    return response == IFD_SUCCESS ? IFD_ERROR_VALUE_READ_ONLY : response;
}

RESPONSECODE IFDHSetProtocolParameters(DWORD Lun, DWORD Protocol, UCHAR Flags, UCHAR PTS1,
                                       UCHAR PTS2, UCHAR PTS3)
{
    (void)PTS2;
    (void)PTS3;
    if (Protocol != SCARD_PROTOCOL_T0 && Protocol != SCARD_PROTOCOL_T1)
        return IFD_PROTOCOL_NOT_SUPPORTED;
    struct slot *slot = lun_acquire(Lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    enum outcome outcome = slot_set_protocol(slot, Protocol, Flags & IFD_NEGOTIATE_PTS1 ? PTS1 : 0);
    presence_note_call(&slot->presence, OTHER_CALL_DONE);
    lun_release(Lun);
    return outcome == OUTCOME_OK ? IFD_SUCCESS : IFD_ERROR_PTS_FAILURE;
}

RESPONSECODE IFDHPowerICC(DWORD Lun, DWORD Action, PUCHAR Atr, PDWORD AtrLength)
{
    // The interface promises room for any ATR, and not every host sets the length.
    struct buffer atr = buffer_on(Atr, Atr != NULL ? MAX_ATR_SIZE : 0);
    if (AtrLength != NULL)
        *AtrLength = 0;
    if (Action != IFD_POWER_UP && Action != IFD_RESET && Action != IFD_POWER_DOWN)
        return IFD_NOT_SUPPORTED;
    struct slot *slot = lun_acquire(Lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    // No client hears of the cards that pcscd finds at its first look.
    bool is_announced = Action == IFD_POWER_UP && presence_caller_follows_card(&slot->presence) &&
                        first_look_is_over(&slot->first_look);
    enum outcome outcome = Action == IFD_POWER_DOWN
                               ? slot_power_down(slot)
                               : slot_power_up(slot, Action == IFD_RESET, &atr);
    presence_note_call(&slot->presence, POWER_ACTION_DONE);
    if (is_announced)
        event_spacing_await_turn();
    lun_release(Lun);
    if (AtrLength != NULL)
        *AtrLength = (DWORD)atr.size;
    return outcome == OUTCOME_OK ? IFD_SUCCESS : IFD_ERROR_POWER_ACTION;
}

RESPONSECODE IFDHTransmitToICC(DWORD Lun, SCARD_IO_HEADER SendPci, PUCHAR TxBuffer, DWORD TxLength,
                               PUCHAR RxBuffer, PDWORD RxLength, PSCARD_IO_HEADER RecvPci)
{
    struct buffer response = buffer_on(RxBuffer, *RxLength);
    *RxLength = 0;
    struct slot *slot = lun_acquire(Lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    enum apdu_protocol protocol = SendPci.Protocol == SCARD_PROTOCOL_RAW ? SENT_RAW
                                  : SendPci.Protocol == 1                ? SENT_AS_T1
                                                                         : SENT_AS_T0_OR_DIRECT;
    enum outcome outcome = slot_transmit(slot, protocol, bytes_of(TxBuffer, TxLength), &response);
    // pcscd takes this answer as a removal, so it must be one that its event thread will see too.
    bool is_absent = (outcome == OUTCOME_NO_CARD || outcome == OUTCOME_LINK_LOST) &&
                     !presence_shows_card(&slot->presence);
    presence_note_call(&slot->presence, is_absent ? TOLD_OF_NO_CARD : OTHER_CALL_DONE);
    lun_release(Lun);

    *RxLength = (DWORD)response.size;
    if (RecvPci != NULL)
        RecvPci->Protocol = SendPci.Protocol;
    return is_absent ? IFD_ICC_NOT_PRESENT : response_to(outcome);
}

RESPONSECODE IFDHControl(DWORD Lun, DWORD dwControlCode, PUCHAR TxBuffer, DWORD TxLength,
                         PUCHAR RxBuffer, DWORD RxLength, LPDWORD pdwBytesReturned)
{
    struct buffer output = buffer_on(RxBuffer, RxLength);
    *pdwBytesReturned = 0;
    struct slot *slot = lun_acquire(Lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    presence_note_call(&slot->presence, OTHER_CALL_DONE);
    enum outcome outcome = control_run(slot, dwControlCode, bytes_of(TxBuffer, TxLength), &output);
    lun_release(Lun);
    if (outcome == OUTCOME_OK)
        *pdwBytesReturned = (DWORD)output.size;
    return response_to(outcome);
}

static bool tell_presence(struct slot *slot)
{
    if (!pcscd_is_host())
        return presence_note_call(&slot->presence, PRESENCE_ASKED);
    enum look look = first_look_take(&slot->first_look);
    if (look == LOOK_BY_OPENER)
        return presence_shows_card(&slot->presence);
    if (look == LOOK_FIRST)
        presence_note_event_thread(&slot->presence);
    if (hides_card(slot, look))
        return false;
    bool followed_card = presence_caller_follows_card(&slot->presence);
    bool present = presence_note_call(&slot->presence, PRESENCE_ASKED);
    if (followed_card && !present)
        event_spacing_await_turn();
    return present;
}

RESPONSECODE IFDHICCPresence(DWORD Lun)
{
    struct slot *slot = lun_acquire(Lun);
    if (slot == NULL)
        return IFD_COMMUNICATION_ERROR;
    bool present = tell_presence(slot);
    dismissal_note_presence_told(&slot->dismissal, present);
    lun_release(Lun);
    return present ? IFD_ICC_PRESENT : IFD_ICC_NOT_PRESENT;
}

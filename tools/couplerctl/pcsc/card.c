#include "tools/couplerctl/pcsc/card.h"

#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "readers/vendor.h"

enum pix_dialect dialect_of(const struct pcsc_slot *slot)
{
    return slot->model != NULL ? slot->model->vendor->dialect : PIX_REGISTERED_ONLY;
}

static const char *storage_card_name(struct pix pix, enum pix_dialect dialect)
{
    // SpringCard gives this name to every Type 2 tag of over 64 bytes.
    if (pix.name == PIX_ULTRALIGHT_C && dialect == PIX_DIALECT_SPRINGCARD)
        return "NTAG or MIFARE Ultralight C";
    const char *name = pix.name != PIX_NO_NAME ? pix_name_text(pix.name, dialect) : NULL;
    if (name == NULL && pix.standard != PIX_NO_STANDARD)
        name = pix_standard_text(pix.standard);
    return name != NULL ? name : "storage card";
}

const char *card_name(const struct pcsc_slot *slot)
{
    struct bytes atr = pcsc_slot_atr(slot);
    struct pix pix;
    if (atr.size == 0)
        return NULL;
    if (pseudo_atr_parse_storage(atr, &pix))
        return storage_card_name(pix, dialect_of(slot));
    if (slot->role == ROLE_CONTACTLESS)
        return "contactless processor card";
    return slot->role == ROLE_SAM ? "SAM" : "contact card";
}

void fetch_uid(const struct pcsc_slot *slot, struct buffer *uid)
{
    SCARDHANDLE handle = 0;
    DWORD protocol = 0;
    if (slot->role != ROLE_CONTACTLESS ||
        pcsc_connect(slot->name, true, &handle, &protocol) != SCARD_S_SUCCESS)
        return;

    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    pcsc_transmit(handle, protocol, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0), &response);
    SCardDisconnect(handle, SCARD_LEAVE_CARD);

    // The upper half counts insertions and removals. If the count has moved, the UID is the next
    // card's.
    SCARD_READERSTATE now = pcsc_read_state(slot->name);
    if (response_status(buffer_bytes(&response)) == SW_SUCCESS &&
        now.dwEventState >> 16 == slot->state.dwEventState >> 16)
        put_bytes(uid, response_data(buffer_bytes(&response)));
}

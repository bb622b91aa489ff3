// Lists each slot with its model and role, and the UID of any contactless card.
//
//     cc slots.c $(pkg-config --cflags --libs libpcsclite)
#include <ifd-coupler.h>
#include <stdio.h>
#include <string.h>
#include <winscard.h>

static void print_attribute(SCARDHANDLE slot, DWORD id)
{
    BYTE text[MAX_BUFFER_SIZE] = "";
    DWORD size = sizeof text;
    if (SCardGetAttrib(slot, id, text, &size) == SCARD_S_SUCCESS)
        printf(" %s", (char *)text);
}

static void print_uid(SCARDHANDLE slot)
{
    static const BYTE get_uid[] = {0xFF, 0xCA, 0x00, 0x00, 0x00};
    BYTE answer[16];
    DWORD size = sizeof answer;
    DWORD protocol = 0;
    if (SCardReconnect(slot, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, SCARD_LEAVE_CARD, &protocol) !=
            SCARD_S_SUCCESS ||
        SCardTransmit(slot, SCARD_PCI_T1, get_uid, sizeof get_uid, NULL, answer, &size) !=
            SCARD_S_SUCCESS)
        return;
    for (DWORD i = 0; i + 2 < size; i++)
        printf(" %02X", answer[i]);
}

int main(void)
{
    SCARDCONTEXT context = 0;
    char names[4096];
    DWORD size = sizeof names;
    LONG result = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context);
    if (result == SCARD_S_SUCCESS)
        result = SCardListReaders(context, NULL, names, &size);
    if (result != SCARD_S_SUCCESS) {
        fprintf(stderr, "%s\n", pcsc_stringify_error(result));
        return 1;
    }

    for (const char *name = names; *name != '\0'; name += strlen(name) + 1) {
        // A direct connection needs no card.
        SCARDHANDLE slot = 0;
        DWORD protocol = 0;
        if (SCardConnect(context, name, SCARD_SHARE_DIRECT, 0, &slot, &protocol) != SCARD_S_SUCCESS)
            continue;
        printf("%s:", name);
        print_attribute(slot, IFD_COUPLER_ATTR_MODEL);
        print_attribute(slot, IFD_COUPLER_ATTR_SLOT_ROLE);
        print_uid(slot);
        printf("\n");
        SCardDisconnect(slot, SCARD_LEAVE_CARD);
    }
    SCardReleaseContext(context);
    return 0;
}

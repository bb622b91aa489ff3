// Writes block 4 of the MIFARE Classic in the named slot, and reads it back.
//
//     cc -o classic_block classic_block.c $(pkg-config --cflags --libs libpcsclite)
//     ./classic_block "ACS ACR122U 00 00"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <winscard.h>

enum {
    HEADER_SIZE = 5,
    STATUS_SIZE = 2,
    BLOCK_SIZE = 16,
    BLOCK = 4,
    KEY_NUMBER = 0,
    KEY_A = 0x60
};

static const BYTE key[] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};

static void check(const char *step, LONG result)
{
    if (result != SCARD_S_SUCCESS) {
        fprintf(stderr, "%s failed: %s\n", step, pcsc_stringify_error(result));
        exit(EXIT_FAILURE);
    }
}

// Ends the program unless the answer is `data_size` bytes and the status 90 00.
static void send_apdu(SCARDHANDLE card, const char *step, const BYTE *apdu, DWORD apdu_size,
                      BYTE *data, DWORD data_size)
{
    BYTE answer[MAX_BUFFER_SIZE];
    DWORD size = sizeof answer;
    check(step, SCardTransmit(card, SCARD_PCI_T1, apdu, apdu_size, NULL, answer, &size));
    if (size != data_size + STATUS_SIZE || answer[data_size] != 0x90 ||
        answer[data_size + 1] != 0x00) {
        fprintf(stderr, "%s failed with", step);
        for (DWORD i = 0; i < size; i++)
            fprintf(stderr, " %02X", answer[i]);
        fprintf(stderr, "\n");
        exit(EXIT_FAILURE);
    }
    if (data != NULL)
        memcpy(data, answer, data_size);
}

static void authenticate(SCARDHANDLE card)
{
    BYTE load[HEADER_SIZE + sizeof key] = {0xFF, 0x82, 0x00, KEY_NUMBER, sizeof key};
    memcpy(load + HEADER_SIZE, key, sizeof key);
    send_apdu(card, "LOAD KEYS", load, sizeof load, NULL, 0);

    const BYTE use[] = {0xFF, 0x86, 0x00, 0x00, 0x05, 0x01, 0x00, BLOCK, KEY_A, KEY_NUMBER};
    send_apdu(card, "GENERAL AUTHENTICATE", use, sizeof use, NULL, 0);
}

static void write_block(SCARDHANDLE card, const BYTE data[BLOCK_SIZE])
{
    BYTE apdu[HEADER_SIZE + BLOCK_SIZE] = {0xFF, 0xD6, 0x00, BLOCK, BLOCK_SIZE};
    memcpy(apdu + HEADER_SIZE, data, BLOCK_SIZE);
    send_apdu(card, "UPDATE BINARY", apdu, sizeof apdu, NULL, 0);
}

static void read_block(SCARDHANDLE card, BYTE data[BLOCK_SIZE])
{
    const BYTE apdu[] = {0xFF, 0xB0, 0x00, BLOCK, BLOCK_SIZE};
    send_apdu(card, "READ BINARY", apdu, sizeof apdu, data, BLOCK_SIZE);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "Usage: %s SLOT-NAME\n", argv[0]);
        return 2;
    }

    SCARDCONTEXT context = 0;
    check("Reaching pcscd", SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context));
    SCARDHANDLE card = 0;
    DWORD protocol = 0;
    check("Connecting",
          SCardConnect(context, argv[1], SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, &protocol));
    // All programs share the reader's keys and the card's authentication, so keep the others out.
    check("Locking the card", SCardBeginTransaction(card));

    authenticate(card);
    write_block(card, (const BYTE *)"Written from C..");
    BYTE data[BLOCK_SIZE];
    read_block(card, data);
    printf("%.*s\n", BLOCK_SIZE, (const char *)data);

    SCardEndTransaction(card, SCARD_LEAVE_CARD);
    SCardDisconnect(card, SCARD_RESET_CARD); // which ends the authentication
    SCardReleaseContext(context);
    return 0;
}

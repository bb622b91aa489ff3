// The timed PC/SC application. It runs inside `coupler-sim run`, and prints microseconds.
//
//     client taps COUNT CARD SLOT        from a card's arrival to the event, and to its UID
//     client visits COUNT CARD SLOT      the same, to the last of five APDUs
//     client first-answer                from its first call to the UID of the one card
//     client apdus COUNT SIZE SLOT...    one echo on each slot in turn
//     client list COUNT                  only waits until that many slots are listed
//
// These two serve close_events.py, and time nothing:
//
//     client watch SLOT [use]            prints a line for each card, until a wait fails or hangs
//     client events COUNT [GAP]          swaps the card, or taps two readers GAP µs apart
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <winscard.h>

#include "protocol/apdu.h"
#include "sim/remote/message.h"

enum {
    APDUS_OF_A_VISIT = 5,
    MAX_SLOTS = 16,
    GIVE_UP_US = 30 * G_USEC_PER_SEC,
    // A simulated USB reader leaves 30 ms between its notifications.
    BETWEEN_EVENTS_US = 40000,
    HANG_S = 3,
};

static SCARDCONTEXT context;

static void check(LONG result)
{
    if (result == SCARD_S_SUCCESS)
        return;
    fprintf(stderr, "%s\n", pcsc_stringify_error(result));
    exit(EXIT_FAILURE);
}

static SCARDHANDLE connect_to(const char *slot)
{
    SCARDHANDLE card = 0;
    check(SCardConnect(context, slot, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, &(DWORD){0}));
    return card;
}

static void echo(SCARDHANDLE card, size_t size)
{
    static uint8_t storage[APDU_MAX_EXTENDED_COMMAND];
    static uint8_t answer[APDU_MAX_EXTENDED_RESPONSE];
    struct buffer command = buffer_on(storage, sizeof storage);
    put_bytes(&command, BYTES(0x80, 0xEE, 0x00, 0x00));
    if (size > UINT8_MAX)
        put_bytes(&command, BYTES(0x00, (uint8_t)(size >> 8)));
    put_u8(&command, (uint8_t)size);
    put_zeros(&command, size);
    DWORD answer_size = sizeof answer;
    check(SCardTransmit(card, SCARD_PCI_T1, storage, command.size, NULL, answer, &answer_size));
    check(answer_size == size + 2 ? SCARD_S_SUCCESS : SCARD_E_NOT_TRANSACTED);
}

static void get_uid(SCARDHANDLE card)
{
    BYTE answer[16];
    DWORD size = sizeof answer;
    check(SCardTransmit(card, SCARD_PCI_T1, (BYTE[]){0xFF, 0xCA, 0, 0, 0}, 5, NULL, answer, &size));
    check(size > 2 && answer[size - 2] == 0x90 ? SCARD_S_SUCCESS : SCARD_E_NOT_TRANSACTED);
}

static void await_state(const char *slot, DWORD wanted)
{
    SCARD_READERSTATE state = {.szReader = slot};
    do {
        state.dwCurrentState = state.dwEventState;
        check(SCardGetStatusChange(context, 10000, &state, 1));
    } while (!(state.dwEventState & wanted));
}

static GSocketConnection *call_simulator(void)
{
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(getenv(CONTROL_SOCKET_VARIABLE));
    g_autoptr(GSocketClient) client = g_socket_client_new();
    GSocketConnection *connection =
        g_socket_client_connect(client, G_SOCKET_CONNECTABLE(address), NULL, NULL);
    check(connection != NULL ? SCARD_S_SUCCESS : SCARD_E_NO_SERVICE);
    return connection;
}

// Returns when the order left. The simulator's reply is not waited for.
static gint64 send_order(GSocketConnection *connection, char *reader, char *verb, char *argument)
{
    struct message request = {{[REQUEST_FOLDER] = "/"}};
    request.fields[REQUEST_READER] = reader;
    request.fields[REQUEST_VERB] = verb;
    request.fields[REQUEST_ARGUMENT] = argument;
    gint64 now = g_get_monotonic_time();
    check(message_send(connection, &request, NULL) ? SCARD_S_SUCCESS : SCARD_E_NO_SERVICE);
    return now;
}

static gint64 order(char *verb, char *argument)
{
    static GSocketConnection *connection;
    g_clear_object(&connection);
    connection = call_simulator();
    g_usleep(500); // for it to accept
    return send_order(connection, NULL, verb, argument);
}

// With no `gap`, each card takes the place of the last one.
static void make_events(unsigned long count, const char *gap)
{
    while (count-- > 0) {
        bool removes = gap != NULL && count % 2 == 0;
        char *verb = removes ? "remove" : "insert";
        char *kind = removes ? NULL : "iso14443-4a";
        g_autoptr(GSocketConnection) first = call_simulator();
        g_autoptr(GSocketConnection) second = NULL;
        send_order(first, "0", verb, kind);
        if (gap != NULL) {
            g_usleep(strtoul(gap, NULL, 10));
            second = call_simulator(); // only now, as the simulator stands still until it is told
            send_order(second, "1", verb, kind);
        }
        g_usleep(BETWEEN_EVENTS_US);
    }
}

// The card may have left already, so no result counts.
static void try_card(const char *slot)
{
    SCARDHANDLE card = 0;
    if (SCardConnect(context, slot, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, &card, &(DWORD){0}) !=
        SCARD_S_SUCCESS)
        return;
    BYTE answer[16];
    SCardTransmit(card, SCARD_PCI_T1, (BYTE[]){0xFF, 0xCA, 0, 0, 0}, 5, NULL, answer,
                  &(DWORD){sizeof answer});
    SCardDisconnect(card, SCARD_LEAVE_CARD);
}

static void watch(const char *slot, bool uses_cards)
{
    SCARD_READERSTATE state = {.szReader = slot};
    for (;;) {
        state.dwCurrentState = state.dwEventState;
        alarm(HANG_S);
        LONG result = SCardGetStatusChange(context, 1000, &state, 1);
        check(result == SCARD_E_TIMEOUT ? SCARD_S_SUCCESS : result);
        check(state.dwEventState & SCARD_STATE_UNKNOWN ? SCARD_E_UNKNOWN_READER : SCARD_S_SUCCESS);
        // The high half counts the slot's events.
        bool is_new = state.dwEventState >> 16 != state.dwCurrentState >> 16;
        if (!is_new || !(state.dwEventState & SCARD_STATE_PRESENT))
            continue;
        printf("%lu\n", (unsigned long)state.dwEventState >> 16);
        fflush(stdout);
        if (uses_cards)
            try_card(slot);
    }
}

static void time_taps(unsigned long count, char *kind, const char *slot, unsigned apdus)
{
    while (count-- > 0) {
        gint64 arrival = order("insert", kind);
        await_state(slot, SCARD_STATE_PRESENT);
        gint64 event = g_get_monotonic_time();
        SCARDHANDLE card = connect_to(slot);
        get_uid(card);
        for (unsigned i = 1; i < apdus; i++)
            echo(card, 8);
        printf("%ld %ld\n", (long)(event - arrival), (long)(g_get_monotonic_time() - arrival));

        check(SCardDisconnect(card, SCARD_LEAVE_CARD));
        g_usleep(10000);
        order("remove", NULL);
        await_state(slot, SCARD_STATE_EMPTY);
        g_usleep((gulong)g_random_int_range(30000, 80000)); // so that polling is met at any phase
    }
}

static void time_apdus(unsigned long count, size_t size, char **slots)
{
    SCARDHANDLE cards[4];
    size_t card_count = 0;
    for (; slots[card_count] != NULL && card_count < COUNT_OF(cards); card_count++)
        cards[card_count] = connect_to(slots[card_count]);
    while (count-- > 0) {
        gint64 start = g_get_monotonic_time();
        for (size_t i = 0; i < card_count; i++)
            echo(cards[i], size);
        printf("%ld\n", (long)(g_get_monotonic_time() - start));
    }
}

// The names are valid until the next call.
static unsigned long list_slots(SCARD_READERSTATE states[MAX_SLOTS])
{
    static char names[MAX_SLOTS * MAX_READERNAME + 1];
    unsigned long count = 0;
    if (SCardListReaders(context, NULL, names, &(DWORD){sizeof names}) == SCARD_S_SUCCESS)
        for (const char *name = names; *name != '\0' && count < MAX_SLOTS; name += strlen(name) + 1)
            states[count++] = (SCARD_READERSTATE){.szReader = name};
    return count;
}

static const char *slot_with_card(void)
{
    SCARD_READERSTATE states[MAX_SLOTS];
    unsigned long count = list_slots(states);
    if (count > 0)
        check(SCardGetStatusChange(context, 0, states, count));
    for (unsigned long i = 0; i < count; i++)
        if ((states[i].dwEventState & (SCARD_STATE_PRESENT | SCARD_STATE_MUTE)) ==
            SCARD_STATE_PRESENT)
            return states[i].szReader;
    return NULL;
}

static void time_first_answer(gint64 start)
{
    const char *slot = NULL;
    while ((slot = slot_with_card()) == NULL) {
        check(g_get_monotonic_time() - start < GIVE_UP_US ? SCARD_S_SUCCESS : SCARD_E_TIMEOUT);
        g_usleep(500);
    }
    get_uid(connect_to(slot));
    printf("%ld\n", (long)(g_get_monotonic_time() - start));
}

int main(int argc, char **argv)
{
    gint64 start = g_get_monotonic_time();
    check(argc >= 2 ? SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context)
                    : SCARD_E_INVALID_PARAMETER);
    unsigned long count = argc > 2 ? strtoul(argv[2], NULL, 10) : 0;
    if (strcmp(argv[1], "first-answer") == 0) {
        time_first_answer(start);
    } else if (argc == 5 && strcmp(argv[1], "taps") == 0) {
        time_taps(count, argv[3], argv[4], 1);
    } else if (argc == 5 && strcmp(argv[1], "visits") == 0) {
        time_taps(count, argv[3], argv[4], APDUS_OF_A_VISIT);
    } else if (argc > 2 && strcmp(argv[1], "watch") == 0) {
        watch(argv[2], argc > 3);
    } else if (argc > 2 && strcmp(argv[1], "events") == 0) {
        make_events(count, argv[3]);
    } else if (argc > 4 && strcmp(argv[1], "apdus") == 0) {
        time_apdus(count, strtoul(argv[3], NULL, 10), argv + 4);
    } else {
        while (list_slots((SCARD_READERSTATE[MAX_SLOTS]){0}) < count)
            g_usleep(500);
        printf("%ld\n", (long)g_get_monotonic_time());
    }
    return EXIT_SUCCESS;
}

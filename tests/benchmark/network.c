// Network couplers through the driver's own interface, with no pcscd. It prints microseconds.
//
//     network bare COUNT SIZE PORT        each echo, by the least that a host can do on a socket
//     network apdus COUNT SIZE PORT       each echo, by the driver
//     network taps COUNT (PORT SOCKET)... from a card's arrival to its UID, at 20 taps a second
//     network idle SECONDS PORT...        for one coupler: bytes of heap, and resident bytes
#include <arpa/inet.h>
#include <ifdhandler.h>
#include <malloc.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol/apdu.h"
#include "protocol/ccid_tcp.h"
#include "sim/remote/message.h"

enum {
    TAP_INTERVAL_US = 50000,
    MAX_COUPLERS = 255,
};

struct gate {
    DWORD lun;
    const char *control_socket;
    GAsyncQueue *changes; // the time of each tap's answer, and of each removal
};

static uint8_t answer[CCID_TCP_HEADER_SIZE + APDU_MAX_EXTENDED_RESPONSE];

static void check(bool succeeded, const char *what)
{
    if (succeeded)
        return;
    fprintf(stderr, "%s failed\n", what);
    exit(EXIT_FAILURE);
}

static struct bytes echo_of(size_t size)
{
    static uint8_t storage[APDU_MAX_EXTENDED_COMMAND];
    struct buffer command = buffer_on(storage, sizeof storage);
    put_bytes(&command, BYTES(0x80, 0xEE, 0x00, 0x00));
    if (size > UINT8_MAX)
        put_bytes(&command, BYTES(0x00, (uint8_t)(size >> 8)));
    put_u8(&command, (uint8_t)size);
    put_zeros(&command, size);
    return buffer_bytes(&command);
}

// Gives the size of the frame that has come in reply.
static size_t exchange(int fd, struct bytes frame)
{
    check(write(fd, frame.data, frame.size) == (ssize_t)frame.size, "write");
    size_t size = 0;
    while (ccid_tcp_scan_from_coupler(bytes_of(answer, size)).found != SCAN_FRAME) {
        ssize_t count = read(fd, answer + size, sizeof answer - size);
        check(count > 0, "read");
        size += (size_t)count;
    }
    return size;
}

static void time_bare_loop(unsigned long count, size_t size, const char *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtoul(port, NULL, 10)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    check(fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "connect");
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    struct bytes start = BYTES(0x00, 0x09, 0, 0, 0, 0, 0x01, 0, 0, 0, 0);
    check(write(fd, start.data, start.size) > 0, "Start");
    size_t answer_and_notification = 2 * CCID_TCP_HEADER_SIZE + 1;
    check(recv(fd, answer, answer_and_notification, MSG_WAITALL) > 0, "Start");
    exchange(fd, BYTES(CCID_SERIAL_BULK_OUT, CCID_POWER_ON, 0, 0, 0, 0, 0, 0, 0, 0, 0));

    static uint8_t storage[CCID_TCP_HEADER_SIZE + APDU_MAX_EXTENDED_COMMAND];
    struct buffer frame = buffer_on(storage, sizeof storage);
    put_u8(&frame, CCID_SERIAL_BULK_OUT);
    ccid_put_message(&frame, &(struct ccid_message){CCID_XFR_BLOCK, .data = echo_of(size)});
    while (count-- > 0) {
        gint64 before = g_get_monotonic_time();
        check(exchange(fd, buffer_bytes(&frame)) == CCID_TCP_HEADER_SIZE + size + 2, "the echo");
        printf("%ld\n", (long)(g_get_monotonic_time() - before));
    }
    close(fd);
}

static void open_coupler(DWORD lun, const char *port)
{
    g_autofree char *name = g_strconcat("tcp:127.0.0.1:", port, NULL);
    check(IFDHCreateChannelByName(lun, name) == IFD_SUCCESS, "opening");
}

// pcscd's calls for a new card and SCardConnect. The driver refuses a card's APDUs before them.
static void connect_card(DWORD lun)
{
    UCHAR atr[MAX_ATR_SIZE];
    check(IFDHPowerICC(lun, IFD_POWER_UP, atr, &(DWORD){sizeof atr}) == IFD_SUCCESS, "power-up");
    check(IFDHSetProtocolParameters(lun, SCARD_PROTOCOL_T1, 0, 0, 0, 0) == IFD_SUCCESS, "T=1");
}

static size_t transmit(DWORD lun, struct bytes apdu, uint8_t *response, DWORD room)
{
    PUCHAR command = NULL;
    memcpy(&command, &apdu.data, sizeof command); // the interface has no const
    check(IFDHTransmitToICC(lun, (SCARD_IO_HEADER){.Protocol = 1}, command, apdu.size, response,
                            &room, NULL) == IFD_SUCCESS,
          "an APDU");
    return room;
}

static void time_apdus(unsigned long count, size_t size, const char *port)
{
    open_coupler(0, port);
    check(IFDHICCPresence(0) == IFD_ICC_PRESENT, "finding the card");
    connect_card(0);
    struct bytes echo = echo_of(size);
    while (count-- > 0) {
        gint64 before = g_get_monotonic_time();
        check(transmit(0, echo, answer, sizeof answer) == size + 2, "the echo");
        printf("%ld\n", (long)(g_get_monotonic_time() - before));
    }
    IFDHCloseChannel(0);
}

// As pcscd's event thread for the slot, with an application that asks each card for its UID.
static void *follow(void *context)
{
    struct gate *gate = context;
    RESPONSECODE (*await_change)(DWORD, int) = NULL;
    IFDHGetCapabilities(gate->lun, TAG_IFD_POLLING_THREAD_WITH_TIMEOUT,
                        &(DWORD){sizeof await_change}, (PUCHAR)&await_change);
    check(await_change != NULL, "asking for the waiting function");
    for (bool had_card = false; await_change(gate->lun, -1) == IFD_SUCCESS;) {
        bool has_card = IFDHICCPresence(gate->lun) == IFD_ICC_PRESENT;
        uint8_t uid[16];
        if (has_card && !had_card) {
            connect_card(gate->lun);
            check(transmit(gate->lun, BYTES(0xFF, 0xCA, 0, 0, 0), uid, sizeof uid) > 2, "GET DATA");
        }
        if (has_card != had_card)
            g_async_queue_push(gate->changes,
                               g_memdup2(&(gint64){g_get_monotonic_time()}, sizeof(gint64)));
        had_card = has_card;
    }
    return NULL;
}

// From the order to the simulator until the gate's thread has dealt with the change.
static gint64 time_order(const struct gate *gate, char *verb, char *argument)
{
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(gate->control_socket);
    g_autoptr(GSocketClient) client = g_socket_client_new();
    g_autoptr(GSocketConnection) connection =
        g_socket_client_connect(client, G_SOCKET_CONNECTABLE(address), NULL, NULL);
    check(connection != NULL, "reaching the simulator");
    g_usleep(2000); // for the simulator to accept

    struct message request = {{[REQUEST_FOLDER] = "/"}};
    request.fields[REQUEST_VERB] = verb;
    request.fields[REQUEST_ARGUMENT] = argument;
    gint64 before = g_get_monotonic_time();
    check(message_send(connection, &request, NULL), verb);
    g_autofree gint64 *after =
        g_async_queue_timeout_pop(gate->changes, 10 * (guint64)G_USEC_PER_SEC);
    check(after != NULL, verb);
    return *after - before;
}

static void time_taps(unsigned long count, char **ports_and_sockets)
{
    static struct gate gates[MAX_COUPLERS];
    gint32 gate_count = 0;
    for (char **next = ports_and_sockets; next[0] != NULL && gate_count < MAX_COUPLERS; next += 2) {
        struct gate *gate = &gates[gate_count];
        *gate = (struct gate){(DWORD)gate_count++ << 16, next[1], g_async_queue_new()};
        open_coupler(gate->lun, next[0]);
        g_thread_unref(g_thread_new("gate", follow, gate));
    }
    g_usleep(G_USEC_PER_SEC); // until the driver takes notifications at their word
    while (count-- > 0) {
        const struct gate *gate = &gates[g_random_int_range(0, gate_count)];
        gint64 next_tap = g_get_monotonic_time() + TAP_INTERVAL_US;
        printf("%ld\n", (long)time_order(gate, "insert", "iso14443-4a"));
        time_order(gate, "remove", NULL);
        g_usleep((gulong)MAX(next_tap - g_get_monotonic_time(), 0));
    }
}

static size_t resident_bytes(void)
{
    g_autofree char *status = NULL;
    check(g_file_get_contents("/proc/self/status", &status, NULL, NULL), "reading /proc");
    const char *line = strstr(status, "RssAnon:");
    return line != NULL ? 1024 * strtoul(line + strlen("RssAnon:"), NULL, 10) : 0;
}

static void stay_idle(unsigned long seconds, char **ports)
{
    size_t heap = mallinfo2().uordblks;
    size_t resident = resident_bytes();
    size_t count = 0;
    for (; ports[count] != NULL; count++)
        open_coupler((DWORD)count << 16, ports[count]);
    g_usleep(seconds * G_USEC_PER_SEC);
    check(count > 0, "naming a port");
    printf("%zu %zu\n", (mallinfo2().uordblks - heap) / count,
           (resident_bytes() - resident) / count);
}

int main(int argc, char **argv)
{
    check(argc >= 4, "reading the arguments");
    unsigned long count = strtoul(argv[2], NULL, 10);
    if (strcmp(argv[1], "taps") == 0)
        time_taps(count, argv + 3);
    else if (strcmp(argv[1], "idle") == 0)
        stay_idle(count, argv + 3);
    else if (argc == 5)
        (strcmp(argv[1], "bare") == 0 ? time_bare_loop
                                      : time_apdus)(count, strtoul(argv[3], NULL, 10), argv[4]);
    return EXIT_SUCCESS;
}

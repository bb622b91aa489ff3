// The least that any host must do on a Multi-ISO's line: write a piece, and read until its ACK and
// the reply are in. What this costs is the machine's floor, which no driver gets under.
//
//     bare-line PORT 115200|460800 apdus COUNT    prints the microseconds of each 255-byte echo
//     bare-line PORT 115200|460800 idle COUNT     asks for the status every 50 ms
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "protocol/epcsc.h"
#include "support/deadline.h"

static int port;

static void check(bool succeeded)
{
    if (succeeded)
        return;
    perror("bare-line");
    exit(EXIT_FAILURE);
}

static long microseconds(void)
{
    return (long)(deadline_in_ms(0).ns / 1000);
}

static void await_packet(struct buffer *inbox)
{
    struct scan found;
    while ((found = epcsc_scan(buffer_bytes(inbox))).found != SCAN_FRAME) {
        ssize_t count = read(port, inbox->data + inbox->size, inbox->capacity - inbox->size);
        check(count > 0);
        inbox->size += (size_t)count;
    }
    check(found.content.data[0] == EPCSC_ACK || found.content.data[0] == EPCSC_SUCCESS);
    buffer_drop_first(inbox, found.consumed);
}

static void call(struct bytes head, struct bytes data)
{
    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    struct buffer inbox = LOCAL_BUFFER(2 * (size_t)EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, head, data);
    for (struct bytes unsent = buffer_bytes(&packet); unsent.size > 0;
         unsent = bytes_after(unsent, EPCSC_PIECE_SIZE)) {
        struct bytes piece = bytes_first(unsent, EPCSC_PIECE_SIZE);
        check(write(port, piece.data, piece.size) > 0);
        await_packet(&inbox);
    }
    await_packet(&inbox);
}

static void time_apdus(unsigned long count)
{
    static const uint8_t echo[5 + 255] = {0x80, 0xEE, 0x00, 0x00, 255};
    call(BYTES(EPCSC_CONNECT, 0), NO_BYTES);
    while (count-- > 0) {
        long start = microseconds();
        call(BYTES(EPCSC_TRANSMIT, 0), bytes_of(echo, sizeof echo));
        printf("%ld\n", microseconds() - start);
    }
}

int main(int argc, char **argv)
{
    check(argc == 5);
    struct termios termios;
    port = open(argv[1], O_RDWR | O_NOCTTY);
    check(tcgetattr(port, &termios) == 0);
    cfsetspeed(&termios, strcmp(argv[2], "460800") == 0 ? B460800 : B115200);
    check(tcsetattr(port, TCSANOW, &termios) == 0);

    unsigned long count = strtoul(argv[4], NULL, 10);
    if (strcmp(argv[3], "apdus") == 0) {
        time_apdus(count);
        return EXIT_SUCCESS;
    }
    while (count-- > 0) {
        long start = microseconds();
        call(BYTES(EPCSC_STATUS, 0), NO_BYTES);
        long left = 50000 - (microseconds() - start);
        usleep(left > 0 ? (useconds_t)left : 0);
    }
    return EXIT_SUCCESS;
}
